/**
 * The {@code blockvine} command, with one class for each subcommand. Read {@code Main} first: it lists the subcommands,
 * and turns a failure into one line and an exit status. A subcommand runs on the main thread.
 */
@NullMarked
package dev.blockvine.cli.internal;

import org.jspecify.annotations.NullMarked;
