import { execFileSync } from 'node:child_process'

// Node 20 has no SQLite. Leaving without closing keeps the newest rows in the -wal file alone.
const PROGRAM = `
import hashlib, os, sqlite3, sys
db = sqlite3.connect(sys.argv[1], isolation_level=None)
db.create_function("sha256", 1, lambda text: text and hashlib.sha256(text.encode()).hexdigest())
db.execute("PRAGMA journal_mode = WAL")
db.executescript(sys.stdin.read())
os._exit(0)`

export function runSql(database: string, sql: string) {
  execFileSync('python3', ['-c', PROGRAM, database], { input: sql })
}
