/**
 * The Kafka engine: a shared log in the first partition of a topic with the channel's name. Start with {@code KafkaLog}. Kafka's
 * client has threads and sockets of its own, so none of this runs in the simulator.
 */
@NullMarked
package dev.blockvine.kafka.internal;

import org.jspecify.annotations.NullMarked;
