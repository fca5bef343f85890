# Replaces this shell with a JVM that runs $home/blockvine.jar. The launchers of the archive and of a checkout both
# end by sourcing this file.
# JAVA_HOME chooses the JVM. BLOCKVINE_JAVA_OPTS adds options, such as -Xmx256m, which win over those below.

java=$(command -v "${JAVA_HOME:+$JAVA_HOME/bin/}java") || {
  echo "blockvine: Cannot find ${JAVA_HOME:+$JAVA_HOME/bin/}java. Install Java 17 or later, or correct JAVA_HOME." >&2
  exit 1
}

# Protobuf and Netty use sun.misc.Unsafe, about which Java 24 and later warn. Older versions lack the option that
# allows it, and are told to ignore unknown options.
options='-XX:+IgnoreUnrecognizedVMOptions --sun-misc-unsafe-memory-access=allow -XX:+ExitOnOutOfMemoryError'

# The JVM's own warnings go to standard error. By default they would be mixed into a command's output.
options="$options -Xlog:all=off:stdout -Xlog:all=warning,cds*=off:stderr"

# For a small heap of large arrays, the default collector's concurrent work costs more than it saves. A JVM that is
# given two collectors does not start, so the serial one is chosen only if the user has chosen none.
case "${BLOCKVINE_JAVA_OPTS:-} ${JDK_JAVA_OPTIONS:-} ${JAVA_TOOL_OPTIONS:-} ${_JAVA_OPTIONS:-}" in
  *-XX:+Use*GC*) ;;
  *) options="$options -XX:+UseSerialGC" ;;
esac

# The optimising compiler pays off only for commands that run for a long time.
case ${1:-} in
  peer | orderer | submit | tail | verify | export | simulate) ;;
  *) options="$options -XX:TieredStopAtLevel=1" ;;
esac

set -- -jar "$home/blockvine.jar" "$@"
# The options are split into words, but must not be expanded as file name patterns.
set -f
# shellcheck disable=SC2086
set -- $options ${BLOCKVINE_JAVA_OPTS:-} "$@"
# The share-classes script writes this class archive. A JVM that the archive does not fit runs without it.
if [ -f "$home/blockvine.jsa" ]; then
  set -- "-XX:SharedArchiveFile=$home/blockvine.jsa" "$@"
fi
exec "$java" "$@"
