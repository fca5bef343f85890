package dev.blockvine.trust.internal.update;

import com.google.protobuf.Message;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigUpdate;

/**
 * Works out the read set and the write set that turn one configuration into another. The write set
 * holds the elements that change. The read set holds the versions of the elements that the update
 * relies on.
 */
final class ConfigDiff {
    private final ConfigGroup.Builder read;
    private final ConfigGroup.Builder write;
    /**
     * Whether the group itself changes: either it names another mod policy (the policy that guards
     * changes to it), or it gains or loses a value, policy or subgroup.
     */
    private final boolean regrouped;

    private boolean changed;

    private ConfigDiff(ConfigGroup before, ConfigGroup after) {
        regrouped = !before.getModPolicy().equals(after.getModPolicy())
                || Stream.of(ConfigElement.VALUE, ConfigElement.POLICY, ConfigElement.GROUP)
                        .anyMatch(kind ->
                                !kind.of(before).keySet().equals(kind.of(after).keySet()));
        changed = regrouped;
        read = ConfigGroup.newBuilder().setVersion(before.getVersion());
        write = regrouped
                ? ConfigGroup.newBuilder().setVersion(before.getVersion() + 1).setModPolicy(after.getModPolicy())
                : read.clone();
        compare(ConfigElement.VALUE, before, after);
        compare(ConfigElement.POLICY, before, after);
        compare(ConfigElement.GROUP, before, after);
    }

    /**
     * Returns the update from {@code before} to {@code after}. New elements of {@code after} must be at version 0, and
     * the versions of its other elements do not matter.
     */
    static ConfigUpdate.Builder between(ConfigGroup before, ConfigGroup after) throws InvalidDataException {
        ConfigDiff diff = new ConfigDiff(before, after);
        if (!diff.changed) {
            throw new InvalidDataException("the channel is configured like that already");
        }
        return ConfigUpdate.newBuilder().setReadSet(diff.read).setWriteSet(diff.write);
    }

    private <T extends Message> void compare(ConfigElement<T> kind, ConfigGroup before, ConfigGroup after) {
        kind.of(after).forEach((key, wanted) -> {
            T held = kind.of(before).get(key);
            if (held == null) {
                kind.put().put(write, key, wanted);
            } else if (addChange(kind, key, held, wanted)) {
                changed = true;
            } else if (regrouped) {
                kind.put().put(read, key, kind.reference(held));
                kind.put().put(write, key, kind.reference(held));
            }
        });
    }

    /**
     * Adds the change to one of the group's values, policies or subgroups to the read and write
     * sets. Returns false if that element is unchanged.
     */
    private <T extends Message> boolean addChange(ConfigElement<T> kind, String key, T held, T wanted) {
        if (held instanceof ConfigGroup before && wanted instanceof ConfigGroup after) {
            ConfigDiff inner = new ConfigDiff(before, after);
            if (inner.changed) {
                read.putGroups(key, inner.read.build());
                write.putGroups(key, inner.write.build());
            }
            return inner.changed;
        }
        long version = kind.version().applyAsLong(held);
        boolean differs = !kind.withVersion().apply(wanted, version).equals(held);
        if (differs) {
            kind.put().put(write, key, kind.withVersion().apply(wanted, version + 1));
        }
        return differs;
    }
}
