# Becomes the JVM that runs $home/blockvine.jar. The launchers of the archive and of a checkout both end here.
# JAVA_HOME chooses the JVM. BLOCKVINE_JAVA_OPTS adds options, such as -Xmx256m, which win over those below.

java=$(command -v "${JAVA_HOME:+$JAVA_HOME/bin/}java") || {
  echo "blockvine: Cannot find ${JAVA_HOME:+$JAVA_HOME/bin/}java. Install Java 17 or later, or correct JAVA_HOME." >&2
  exit 1
}

# Protobuf and Netty use sun.misc.Unsafe, of which Java 24 and later warn; older versions lack the option.
options='-XX:+IgnoreUnrecognizedVMOptions --sun-misc-unsafe-memory-access=allow -XX:+ExitOnOutOfMemoryError'

# The JVM's own warnings would go to standard output, among the results.
options="$options -Xlog:all=off:stdout -Xlog:all=warning,cds*=off:stderr"

# For a small heap of large arrays, the default collector's concurrent work costs more than it saves. A JVM that is
# given two collectors does not start.
case "${BLOCKVINE_JAVA_OPTS:-} ${JDK_JAVA_OPTIONS:-} ${JAVA_TOOL_OPTIONS:-} ${_JAVA_OPTIONS:-}" in
  *-XX:+Use*GC*) ;;
  *) options="$options -XX:+UseSerialGC" ;;
esac

# Only commands that work for long repay the optimising compiler.
case ${1:-} in
  peer | orderer | submit | tail | verify | export | simulate) ;;
  *) options="$options -XX:TieredStopAtLevel=1" ;;
esac

set -- -jar "$home/blockvine.jar" "$@"
# The options are split into words, but are no patterns.
set -f
# shellcheck disable=SC2086
set -- $options ${BLOCKVINE_JAVA_OPTS:-} "$@"
# Written by share-classes, and only read here. A JVM that it does not fit runs without it.
if [ -f "$home/blockvine.jsa" ]; then
  set -- "-XX:SharedArchiveFile=$home/blockvine.jsa" "$@"
fi
exec "$java" "$@"
