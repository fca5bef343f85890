<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.blockvine</groupId>
    <artifactId>blockvine-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>
  <artifactId>blockvine-examples</artifactId>
  <packaging>pom</packaging>
  <description>Builds the examples, which do not inherit from it, and holds them to the project's checks</description>

  <modules>
    <module>embedded-node</module>
    <module>key-value</module>
    <module>key-value-chaos</module>
  </modules>

  <dependencies>
    <dependency>
      <groupId>dev.blockvine</groupId>
      <artifactId>blockvine-testkit</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <groupId>com.diffplug.spotless</groupId>
        <artifactId>spotless-maven-plugin</artifactId>
        <configuration>
          <java>
            <includes>
              <include>*/src/**/*.java</include>
            </includes>
          </java>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>checks</id>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-compiler-plugin</artifactId>
            <executions>
              <execution>
                <id>default-testCompile</id>
                <phase>test-compile</phase>
                <goals>
                  <goal>testCompile</goal>
                </goals>
                <configuration>
                  <compileSourceRoots>
                    <root>${project.basedir}/embedded-node/src/main/java</root>
                    <root>${project.basedir}/embedded-node/src/test/java</root>
                    <root>${project.basedir}/key-value/src/main/java</root>
                    <root>${project.basedir}/key-value/src/test/java</root>
                    <root>${project.basedir}/key-value-chaos/src/test/java</root>
                  </compileSourceRoots>
                  <compilerArgs combine.self="override">
                    <arg>-XDcompilePolicy=simple</arg>
                    <arg>--should-stop=ifError=FLOW</arg>
                    <arg>${errorprone} -Xep:NullAway:ERROR -XepOpt:NullAway:AnnotatedPackages=example -XepOpt:NullAway:ExcludedFieldAnnotations=org.junit</arg>
                  </compilerArgs>
                </configuration>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
