name: keysat

services:
  keysat:
    build: ..
    restart: unless-stopped
    env_file: keysat.env
    environment:
      KEYSAT_BIND: 0.0.0.0:8080
      KEYSAT_ADMIN_BIND: 0.0.0.0:8081
      KEYSAT_DB_PATH: /data/keysat.db
    # Plain HTTP, so loopback only. Point your TLS proxy at the shop's port, not the admin's.
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:8081:8081
    volumes:
      - data:/data
    read_only: true
    tmpfs: /tmp
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Keysat gives requests 10 seconds, and Docker by default would kill it just then.
    stop_grace_period: 30s

volumes:
  data:
