package dev.blockvine.node.server.internal.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.blockvine.node.orderer.internal.settings.AdminSettings;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URL;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** Asks an orderer to join a channel. */
public final class AdminClient {
    private static final int TIMEOUT_MILLIS = 90_000;
    private static final int MAX_ANSWER_BYTES = 64 << 10;

    private AdminClient() {}

    /**
     * Posts the config block to the admin endpoint. Returns false if the orderer was on the channel already.
     *
     * @param tls the client's TLS context, or null for plain HTTP
     */
    public static boolean join(Endpoint address, @Nullable SSLContext tls, ByteString configBlock) throws IOException {
        String boundary = Hashes.hex(Hashes.sha256(configBlock));
        HttpURLConnection request =
                (HttpURLConnection) urlOf(address, tls != null).openConnection(java.net.Proxy.NO_PROXY);
        if (tls != null) {
            ((HttpsURLConnection) request).setSSLSocketFactory(tls.getSocketFactory());
        }
        request.setConnectTimeout(TIMEOUT_MILLIS);
        request.setReadTimeout(TIMEOUT_MILLIS);
        request.setInstanceFollowRedirects(false);
        request.setRequestProperty("Content-Type", "multipart/form-data; boundary=" + boundary);
        request.setDoOutput(true);
        int status;
        String answer;
        try {
            Multipart.write(boundary, AdminSettings.BLOCK_FIELD, configBlock).writeTo(request.getOutputStream());
            status = request.getResponseCode();
            answer = request.getErrorStream() == null
                    ? ""
                    : new String(request.getErrorStream().readNBytes(MAX_ANSWER_BYTES), UTF_8).strip();
        } catch (IOException e) {
            throw new IOException(
                    "No answer from the admin endpoint " + address + " (" + Text.rootCause(e)
                            + "). Check that the orderer runs and trusts this TLS key.",
                    e);
        } finally {
            request.disconnect();
        }
        if (status != HttpURLConnection.HTTP_CREATED && status != HttpURLConnection.HTTP_BAD_METHOD) {
            throw new IOException(address + " answers " + status + ": " + answer);
        }
        return status == HttpURLConnection.HTTP_CREATED;
    }

    private static URL urlOf(Endpoint address, boolean secure) throws IOException {
        try {
            return new URI((secure ? "https://" : "http://") + address + AdminSettings.CHANNELS).toURL();
        } catch (URISyntaxException e) {
            throw new IOException(
                    address + " cannot be dialled over HTTP. Give Admin.ListenAddress a host name or an IP address.",
                    e);
        }
    }
}
