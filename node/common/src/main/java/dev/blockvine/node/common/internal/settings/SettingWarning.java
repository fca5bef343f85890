package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.Text;

/**
 * A warning about a setting that does not do what its author expects. The text names settings and where they were set,
 * but never a value, which may be a secret.
 *
 * @param setting the key as it was written, or the name of the variable
 */
public record SettingWarning(String setting, String cause, String fix) {
    /** Returns the warning as one line that is safe to log. */
    public String line() {
        return Text.safe(cause + ". " + fix + ".");
    }
}
