package dev.blockvine.node.common.internal.settings;

/** The keys of the two settings that name a TLS certificate and its private key. */
public record TlsPair(String certificate, String key) {}
