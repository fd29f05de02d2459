// Takes the served file's path, then a command on each line of input.

import { createInterface } from 'node:readline'
import { obey } from './commands.mjs'

const client = await import(process.argv[2])
for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await obey(client, JSON.parse(line))))
}
