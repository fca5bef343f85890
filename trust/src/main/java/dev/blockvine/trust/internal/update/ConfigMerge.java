package dev.blockvine.trust.internal.update;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.Message;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.VerifiedSigners;
import java.util.Map;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigUpdate;
import org.jspecify.annotations.Nullable;

/**
 * Applies an update's read set and write set. An element of the write set is a change unless the
 * read set has it at the same version. A changed group gets exactly the values, policies and
 * subgroups that the write set lists.
 */
final class ConfigMerge {
    private static final String ROOT = "/Channel";
    private static final Pattern NAME = Pattern.compile("(?!\\.{1,2}$)[A-Za-z0-9.-]{1,249}");

    private final VerifiedSigners signers;
    private int changes;

    private ConfigMerge(VerifiedSigners signers) {
        this.signers = signers;
    }

    static ConfigGroup apply(ConfigGroup current, ConfigUpdate update, VerifiedSigners signers)
            throws InvalidDataException {
        if (!update.hasWriteSet()) {
            throw new InvalidDataException("the update has no write set");
        }
        ConfigGroup read = update.hasReadSet() ? update.getReadSet() : null;
        if (read != null) {
            checkRead(ConfigElement.GROUP, ROOT, current, read);
        }
        ConfigMerge merge = new ConfigMerge(signers);
        ConfigGroup next = merge.group(ROOT, current, read, update.getWriteSet());
        if (merge.changes == 0) {
            throw new InvalidDataException("the update changes nothing");
        }
        return next;
    }

    /**
     * Sets the mod policy, which names the policy that guards changes, to Admins on every element
     * that has none. Fabric does the same whenever it applies an update.
     */
    static ConfigGroup withModPolicies(ConfigGroup group) {
        ConfigGroup.Builder filled = group.toBuilder().setModPolicy(orAdmins(group.getModPolicy()));
        group.getValuesMap()
                .forEach((key, value) -> filled.putValues(
                        key,
                        value.toBuilder()
                                .setModPolicy(orAdmins(value.getModPolicy()))
                                .build()));
        group.getPoliciesMap()
                .forEach((key, policy) -> filled.putPolicies(
                        key,
                        policy.toBuilder()
                                .setModPolicy(orAdmins(policy.getModPolicy()))
                                .build()));
        group.getGroupsMap().forEach((key, child) -> filled.putGroups(key, withModPolicies(child)));
        return filled.build();
    }

    private static String orAdmins(String modPolicy) {
        return modPolicy.isEmpty() ? "Admins" : modPolicy;
    }

    private static <T extends Message> void checkRead(ConfigElement<T> kind, String path, @Nullable T current, T read)
            throws InvalidDataException {
        if (current == null
                || kind.version().applyAsLong(current) != kind.version().applyAsLong(read)) {
            throw new InvalidDataException("the update was made for another version of the " + kind.name() + " " + path
                    + "; make it again from the newest config block");
        }
        if (current instanceof ConfigGroup held && read instanceof ConfigGroup listed) {
            checkReadMembers(ConfigElement.VALUE, path, held, listed);
            checkReadMembers(ConfigElement.POLICY, path, held, listed);
            checkReadMembers(ConfigElement.GROUP, path, held, listed);
        }
    }

    private static <T extends Message> void checkReadMembers(
            ConfigElement<T> kind, String path, ConfigGroup current, ConfigGroup read) throws InvalidDataException {
        for (Map.Entry<String, T> member : kind.of(read).entrySet()) {
            checkRead(kind, path + "/" + member.getKey(), kind.of(current).get(member.getKey()), member.getValue());
        }
    }

    private ConfigGroup group(String path, @Nullable ConfigGroup current, @Nullable ConfigGroup read, ConfigGroup write)
            throws InvalidDataException {
        boolean changed = authoriseIfChanged(ConfigElement.GROUP, path, path, current, read, write);
        ConfigGroup.Builder next = changed ? write.toBuilder() : requireNonNull(current).toBuilder();
        leaves(ConfigElement.VALUE, path, current, read, write, changed, next);
        leaves(ConfigElement.POLICY, path, current, read, write, changed, next);
        for (Map.Entry<String, ConfigGroup> member : write.getGroupsMap().entrySet()) {
            String key = member.getKey();
            ConfigGroup held = ConfigElement.GROUP.of(current).get(key);
            next.putGroups(
                    key,
                    group(
                            memberPath(path, key, held != null || changed),
                            held,
                            ConfigElement.GROUP.of(read).get(key),
                            member.getValue()));
        }
        return next.build();
    }

    private <T extends Message> void leaves(
            ConfigElement<T> kind,
            String path,
            @Nullable ConfigGroup current,
            @Nullable ConfigGroup read,
            ConfigGroup write,
            boolean groupChanged,
            ConfigGroup.Builder next)
            throws InvalidDataException {
        for (Map.Entry<String, T> member : kind.of(write).entrySet()) {
            String key = member.getKey();
            T held = kind.of(current).get(key);
            boolean changed = authoriseIfChanged(
                    kind,
                    memberPath(path, key, held != null || groupChanged),
                    path,
                    held,
                    kind.of(read).get(key),
                    member.getValue());
            kind.put().put(next, key, changed ? member.getValue() : requireNonNull(held));
        }
    }

    private static String memberPath(String parent, String key, boolean mayBeThere) throws InvalidDataException {
        if (!NAME.matcher(key).matches()) {
            throw new InvalidDataException(
                    "\"" + key + "\" under " + parent + " is not a name of letters, digits, '.' and '-'");
        }
        if (!mayBeThere) {
            throw new InvalidDataException(
                    "adding " + parent + "/" + key + " needs a new version of the group " + parent);
        }
        return parent + "/" + key;
    }

    /**
     * Returns false if the update leaves the element unchanged. Otherwise checks the element's new
     * version and, unless the element is new, that the signers meet its mod policy.
     * @param scope the group in which a relative mod policy is looked up. For a group, this is the
     * group itself. For a value or policy, it is the parent.
     */
    private <T extends Message> boolean authoriseIfChanged(
            ConfigElement<T> kind, String path, String scope, @Nullable T current, @Nullable T read, T write)
            throws InvalidDataException {
        long version = kind.version().applyAsLong(write);
        if (read != null && kind.version().applyAsLong(read) == version) {
            return false;
        }
        changes++;
        long expected = current == null ? 0 : kind.version().applyAsLong(current) + 1;
        if (version != expected) {
            throw new InvalidDataException("the " + kind.name() + " " + path + " is written at version " + version
                    + ", where " + expected + " is next");
        }
        if (!Pattern.compile("/")
                .splitAsStream(kind.modPolicy().apply(write).replaceFirst("^/", "") + "/-")
                .allMatch(NAME.asMatchPredicate())) {
            throw new InvalidDataException("the " + kind.name() + " " + path + " has no valid mod_policy");
        }
        if (current != null) {
            String policy = kind.modPolicy().apply(current);
            try {
                signers.checkMeet(policy.startsWith("/") ? policy : scope + "/" + policy);
            } catch (InvalidDataException e) {
                throw new InvalidDataException("it may not change the " + kind.name() + " " + path + ": " + e.reason());
            }
        }
        return true;
    }
}
