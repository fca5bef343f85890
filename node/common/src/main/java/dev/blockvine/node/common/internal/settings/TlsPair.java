package dev.blockvine.node.common.internal.settings;

/** The names of the two settings that give the files of a TLS certificate and of its private key. */
public record TlsPair(String certificate, String key) {}
