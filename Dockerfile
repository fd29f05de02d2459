FROM docker.io/library/rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN scripts/build-rootfs /out

# scripts/check-image builds this stage by itself, so it may use only /out of the one above.
FROM scratch
COPY --from=build /out/root /
COPY --from=build --chown=10001:10001 /out/data /data
ENV PATH=/usr/local/bin KEYSAT_BIND=0.0.0.0:8080 KEYSAT_DB_PATH=/data/keysat.db
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["keysat"]
CMD ["serve"]
