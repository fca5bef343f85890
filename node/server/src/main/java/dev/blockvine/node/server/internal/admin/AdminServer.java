package dev.blockvine.node.server.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofMinutes;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonArray;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.sun.net.httpserver.HttpExchange;
import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.settings.AdminSettings;
import dev.blockvine.node.server.internal.http.HttpListener;
import dev.blockvine.ordering.internal.ChannelOrderer;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;

/** Joins and lists an orderer's channels over HTTP, as {@code osnadmin} expects. */
public final class AdminServer implements AutoCloseable {
    private static final Duration JOIN_TIMEOUT = ofMinutes(1);

    private final AdminSettings settings;
    private final LiveRuntime runtime;
    private final OrdererNode node;
    private final Trust trust;
    private final HttpListener http;

    private record Answer(int status, JsonObject body) {
        static Answer error(int status, String message) {
            JsonObject body = new JsonObject();
            body.addProperty("error", Text.safe(message));
            return new Answer(status, body);
        }
    }

    private AdminServer(AdminSettings settings, LiveRuntime runtime, OrdererNode node, Trust trust) {
        this.settings = settings;
        this.runtime = runtime;
        this.node = node;
        this.trust = trust;
        this.http = new HttpListener(settings.listen(), "Admin.ListenAddress", settings.tls(), this::serve);
    }

    /**
     * Binds the port. Requests wait until {@link #start} is called.
     *
     * @throws SetupException if the address is busy
     */
    public static AdminServer bind(AdminSettings settings, LiveRuntime runtime, OrdererNode node, Trust trust) {
        return new AdminServer(settings, runtime, node, trust);
    }

    public void start() {
        http.start();
    }

    private void serve(HttpExchange exchange) throws IOException {
        try (exchange) {
            Answer answer = answer(exchange);
            byte[] body = (new GsonBuilder().serializeNulls().create().toJson(answer.body) + "\n").getBytes(UTF_8);
            exchange.getResponseHeaders().set("Content-Type", "application/json");
            exchange.getResponseHeaders().set("Cache-Control", "no-store");
            if (answer.status == HttpURLConnection.HTTP_CREATED) {
                exchange.getResponseHeaders()
                        .set("Location", answer.body.get("url").getAsString());
            }
            exchange.sendResponseHeaders(answer.status, body.length);
            exchange.getResponseBody().write(body);
        }
    }

    private Answer answer(HttpExchange exchange) throws IOException {
        String path = String.valueOf(exchange.getRequestURI().getPath());
        String method = exchange.getRequestMethod();
        boolean isList = path.equals(AdminSettings.CHANNELS);
        if (exchange.getRequestHeaders().containsKey("Origin")) {
            // Without this check, and without TLS, any web page that is open in a browser on this machine could post a
            // form to this endpoint.
            return Answer.error(HttpURLConnection.HTTP_FORBIDDEN, "requests from web pages are not served");
        }
        if (!isList && !path.startsWith(AdminSettings.CHANNELS + "/")) {
            return Answer.error(HttpURLConnection.HTTP_NOT_FOUND, "the API is under " + AdminSettings.CHANNELS);
        }
        if (method.equals("GET")) {
            return isList
                    ? list()
                    : describe(path.substring(AdminSettings.CHANNELS.length() + 1), HttpURLConnection.HTTP_OK);
        }
        return isList && method.equals("POST")
                ? join(exchange)
                : Answer.error(
                        HttpURLConnection.HTTP_BAD_METHOD,
                        "this orderer joins and lists channels, and does nothing else here");
    }

    private Answer list() {
        JsonArray channels = new JsonArray();
        runtime.call(node::status).getChannelsList().forEach(channel -> channels.add(link(channel)));
        JsonObject body = new JsonObject();
        body.add("systemChannel", JsonNull.INSTANCE);
        body.add("channels", channels.isEmpty() ? JsonNull.INSTANCE : channels);
        return new Answer(HttpURLConnection.HTTP_OK, body);
    }

    private Answer describe(String name, int status) {
        return runtime.call(node::status).getChannelsList().stream()
                .filter(channel -> channel.getName().equals(name))
                .findFirst()
                .map(channel -> {
                    JsonObject body = link(channel);
                    body.addProperty(
                            "consensusRelation",
                            channel.getRole().equals(ChannelOrderer.CONSENTER) ? "consenter" : "follower");
                    body.addProperty(
                            "status",
                            !channel.getHalted().isEmpty()
                                    ? "failed"
                                    : channel.getRole().equals(ChannelOrderer.ONBOARDING) ? "onboarding" : "active");
                    body.addProperty("height", channel.getHeight());
                    return new Answer(status, body);
                })
                .orElse(Answer.error(HttpURLConnection.HTTP_NOT_FOUND, "channel does not exist"));
    }

    private static JsonObject link(ChannelStatus channel) {
        JsonObject link = new JsonObject();
        link.addProperty("name", channel.getName());
        link.addProperty("url", AdminSettings.CHANNELS + "/" + channel.getName());
        return link;
    }

    private Answer join(HttpExchange exchange) throws IOException {
        int limit = (int) Math.min(settings.maxBodyBytes(), LedgerBlock.MAX_BYTES);
        byte[] form = exchange.getRequestBody().readNBytes(limit + 1);
        LedgerBlock block;
        try {
            if (form.length > limit) {
                throw new InvalidDataException(
                        "it has more than " + limit + " bytes; raise ChannelParticipation.MaxRequestBodySize");
            }
            block = JoinBlocks.check(
                    Multipart.read(
                            String.valueOf(exchange.getRequestHeaders().getFirst("Content-Type")),
                            form,
                            AdminSettings.BLOCK_FIELD),
                    trust);
            node.checkFit(block);
        } catch (InvalidDataException e) {
            return Answer.error(HttpURLConnection.HTTP_BAD_REQUEST, "invalid join block: " + e.reason());
        }
        CompletableFuture<Boolean> isNew = new CompletableFuture<>();
        runtime.loop().execute(() -> {
            if (node.has(block.channel())) {
                isNew.complete(false);
            } else {
                node.join(block, () -> isNew.complete(true), isNew::completeExceptionally);
            }
        });
        try {
            return isNew.orTimeout(JOIN_TIMEOUT.toNanos(), TimeUnit.NANOSECONDS).join()
                    ? describe(block.channel(), HttpURLConnection.HTTP_CREATED)
                    : Answer.error(HttpURLConnection.HTTP_BAD_METHOD, "cannot join: channel already exists");
        } catch (CompletionException e) {
            return Answer.error(HttpURLConnection.HTTP_INTERNAL_ERROR, "cannot join: " + Text.rootCause(e));
        }
    }

    @Override
    public void close() {
        http.close();
    }
}
