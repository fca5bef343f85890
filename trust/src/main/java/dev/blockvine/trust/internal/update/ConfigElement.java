package dev.blockvine.trust.internal.update;

import com.google.protobuf.Message;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.jspecify.annotations.Nullable;

/**
 * Gives uniform access to the three kinds of element in a configuration: values, policies and
 * groups. Each element has a version and a <em>mod policy</em>, which names the policy that must be
 * met to change the element. The elements directly inside a group are called its <em>members</em>.
 */
record ConfigElement<T extends Message>(
        String name,
        Function<ConfigGroup, Map<String, T>> in,
        Put<T> put,
        ToLongFunction<T> version,
        Function<T, String> modPolicy,
        BiFunction<T, Long, T> withVersion,
        T empty) {

    static final ConfigElement<ConfigValue> VALUE = new ConfigElement<>(
            "value",
            ConfigGroup::getValuesMap,
            ConfigGroup.Builder::putValues,
            ConfigValue::getVersion,
            ConfigValue::getModPolicy,
            (value, version) -> value.toBuilder().setVersion(version).build(),
            ConfigValue.getDefaultInstance());
    static final ConfigElement<ConfigPolicy> POLICY = new ConfigElement<>(
            "policy",
            ConfigGroup::getPoliciesMap,
            ConfigGroup.Builder::putPolicies,
            ConfigPolicy::getVersion,
            ConfigPolicy::getModPolicy,
            (policy, version) -> policy.toBuilder().setVersion(version).build(),
            ConfigPolicy.getDefaultInstance());
    static final ConfigElement<ConfigGroup> GROUP = new ConfigElement<>(
            "group",
            ConfigGroup::getGroupsMap,
            ConfigGroup.Builder::putGroups,
            ConfigGroup::getVersion,
            ConfigGroup::getModPolicy,
            (group, version) -> group.toBuilder().setVersion(version).build(),
            ConfigGroup.getDefaultInstance());

    /** Sets a member of a group. */
    interface Put<T> {
        void put(ConfigGroup.Builder group, String key, T member);
    }

    Map<String, T> of(@Nullable ConfigGroup group) {
        return group == null ? Map.of() : in.apply(group);
    }

    /** Returns an element with only its version, which is how read and write sets refer to unchanged elements. */
    T reference(T element) {
        return withVersion.apply(empty, version.applyAsLong(element));
    }
}
