/**
 * The Kafka engine, which keeps a channel's shared log in the first partition of a topic with the channel's name. Read
 * {@code KafkaLog} first. The event loop calls it, and it does its work on two threads of its own. Kafka's client also
 * has its own threads and sockets, so this package does not run in the simulator.
 */
@NullMarked
package dev.blockvine.kafka.internal;

import org.jspecify.annotations.NullMarked;
