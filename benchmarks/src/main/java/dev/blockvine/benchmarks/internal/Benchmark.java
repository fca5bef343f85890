package dev.blockvine.benchmarks.internal;

import com.google.gson.GsonBuilder;
import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;

/**
 * The base class of the benchmark commands. The result goes to standard output as JSON, and the working folder is kept
 * only if the run fails.
 */
abstract class Benchmark implements Callable<Integer> {
    abstract Object run(Path folder) throws IOException, InterruptedException;

    @Override
    public final Integer call() throws IOException, InterruptedException {
        Path folder = Files.createTempDirectory("blockvine-benchmark");
        int status = 0;
        try {
            System.out.println(new GsonBuilder().setPrettyPrinting().create().toJson(run(folder)));
        } catch (SetupException e) {
            System.err.println(Text.safe(Text.cause(e)));
            status = 2;
        } catch (IOException e) {
            System.err.println(Text.safe(Text.cause(e)) + " The nodes' logs are in " + folder + ".");
            return 1;
        }
        Folders.delete(folder);
        return status;
    }
}
