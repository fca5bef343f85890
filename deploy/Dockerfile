# Build the image in the unpacked archive:
#   docker build -f deploy/Dockerfile -t blockvine .
# The native TLS and signature libraries need glibc.
FROM eclipse-temurin:25-jre

COPY . /opt/blockvine
RUN /opt/blockvine/libexec/share-classes \
 && ln -s /opt/blockvine/bin/blockvine /usr/local/bin/blockvine \
 && install -d -o 10001 -g 10001 /var/lib/blockvine

# Half of the container's memory is left for network buffers and the JVM itself.
ENV BLOCKVINE_JAVA_OPTS=-XX:MaxRAMPercentage=50
USER 10001:10001
WORKDIR /var/lib/blockvine
VOLUME /var/lib/blockvine
ENTRYPOINT ["blockvine"]
CMD ["peer", "--config", "/etc/blockvine/core.yaml"]
