package dev.blockvine.node.server.internal.operations;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Supplier;

/** Answers the requests to the operations endpoint, following Fabric's conventions. Thread-safe. */
record OperationsRoutes(
        Supplier<Optional<NodeSample>> sampler, MetricHistory history, LogControl logs, String version) {
    static final int MAX_BODY_BYTES = 4096;
    private static final String SILENT = "the node is restarting, or its event loop does not answer";

    record Answer(int status, String type, String body) {
        static Answer json(int status, Map<String, ?> fields) {
            return new Answer(
                    status,
                    "application/json",
                    new GsonBuilder().disableHtmlEscaping().create().toJson(fields) + "\n");
        }

        static Answer error(int status, String message) {
            return json(status, Map.of("error", Text.safe(message)));
        }
    }

    /**
     * @param isOperator true if the client is on this machine or has a trusted certificate. Only such a client may
     *     change the log levels, see the status page, or learn about other nodes
     */
    Answer answer(String method, String path, byte[] body, boolean isOperator) throws IOException {
        boolean isChange = method.equals("PUT") && path.equals("/logspec");
        if (!isChange && !method.equals("GET")) {
            return Answer.error(
                    HttpURLConnection.HTTP_BAD_METHOD, "only /logspec takes PUT, and all else is read with GET");
        }
        if (!isOperator && (isChange || path.equals("/"))) {
            return Answer.error(
                    HttpURLConnection.HTTP_UNAUTHORIZED,
                    "this needs a client certificate from the endpoint's clientRootCAs");
        }
        return switch (path) {
            case "/healthz" -> checks(sampler.get().isPresent() ? Map.of() : Map.of("node", SILENT));
            case "/readyz" ->
                checks(sampler.get()
                        .map(sample -> whyNotReady(sample.status(), isOperator))
                        .orElse(Map.of("node", SILENT)));
            case "/version" -> Answer.json(HttpURLConnection.HTTP_OK, Map.of("Version", version));
            case "/logspec" ->
                isChange ? setSpec(body) : Answer.json(HttpURLConnection.HTTP_OK, Map.of("spec", logs.spec()));
            case "/", "/metrics" -> show(path.equals("/"));
            default ->
                Answer.error(
                        HttpURLConnection.HTTP_NOT_FOUND,
                        "there are /, /healthz, /readyz, /metrics, /logspec and /version");
        };
    }

    private Answer show(boolean asPage) throws IOException {
        Optional<NodeSample> sample = sampler.get();
        if (sample.isEmpty()) {
            return Answer.error(HttpURLConnection.HTTP_UNAVAILABLE, SILENT);
        }
        return asPage
                ? new Answer(
                        HttpURLConnection.HTTP_OK,
                        "text/html; charset=utf-8",
                        new StatusPage(sample.get(), history, version).render())
                : new Answer(HttpURLConnection.HTTP_OK, Metrics.CONTENT_TYPE, Metrics.of(sample.get(), version));
    }

    private static Map<String, String> whyNotReady(NodeStatus status, boolean isOperator) {
        Map<String, String> reasons = new TreeMap<>(Readiness.whyNot(status));
        if (!isOperator) {
            reasons.replaceAll((channel, why) -> "it has not caught up");
        }
        return reasons;
    }

    private static Answer checks(Map<String, String> failed) {
        Map<String, Object> fields = new LinkedHashMap<>();
        fields.put("status", failed.isEmpty() ? "OK" : "Service Unavailable");
        fields.put("time", Instant.now().toString());
        if (!failed.isEmpty()) {
            fields.put(
                    "failed_checks",
                    failed.entrySet().stream()
                            .map(check ->
                                    new TreeMap<>(Map.of("component", check.getKey(), "reason", check.getValue())))
                            .toList());
        }
        return Answer.json(failed.isEmpty() ? HttpURLConnection.HTTP_OK : HttpURLConnection.HTTP_UNAVAILABLE, fields);
    }

    private Answer setSpec(byte[] body) {
        try {
            JsonElement request =
                    body.length > MAX_BODY_BYTES ? JsonNull.INSTANCE : JsonParser.parseString(new String(body, UTF_8));
            if (request instanceof JsonObject fields && fields.get("spec") instanceof JsonPrimitive spec) {
                logs.setSpec(spec.getAsString());
                return new Answer(HttpURLConnection.HTTP_NO_CONTENT, "application/json", "");
            }
        } catch (JsonParseException notJson) {
            // The error below tells the client what to send.
        } catch (IllegalArgumentException e) {
            return Answer.error(HttpURLConnection.HTTP_BAD_REQUEST, Text.cause(e));
        }
        return Answer.error(
                HttpURLConnection.HTTP_BAD_REQUEST,
                "send up to " + MAX_BODY_BYTES + " bytes of JSON, such as {\"spec\": \"warning:membership=debug\"}");
    }
}
