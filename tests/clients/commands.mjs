// What the scenarios can ask of the JavaScript client, in Node and in a browser alike.

let license
let ahead = 0
let buying
let cancel

export async function obey({ License, SHOP }, command) {
  const { tier, email } = command
  const commands = {
    name: () => SHOP.productName,
    clock: () => {
      ahead = command.ahead
    },
    open: async () => {
      license?.close()
      const { folder, machine: machineId, trial, timeout } = command
      const clock = () => Date.now() / 1000 + ahead
      license = await License.open({ folder, machineId, trial, timeout, clock })
    },
    status: () => {},
    key: () => license.key,
    covers: () => license.covers(new Date(command.released * 1000)),
    activate: () => license.activate(command.key),
    trial: () => license.startTrial({ tier, email }),
    refresh: () => license.refresh(),
    deactivate: () => license.deactivate(),
    buy: () =>
      new Promise((show, fail) => {
        cancel = new AbortController()
        buying = license.buy(show, { tier, email, signal: cancel.signal })
        buying.then(show, fail)
      }),
    update: async () => {
      const found = await license.checkForUpdate(command.version)
      return found && [found.version, found.files[0]?.url, found.renewalNeededFor]
    },
    wait: () => buying,
    cancel: () => {
      cancel.abort()
      return buying
    },
  }
  try {
    const value = await commands[command.do]()
    const { state, reason, daysLeft, entitlements } = license?.status() ?? {}
    return { value, state, reason, days_left: daysLeft, entitlements }
  } catch (error) {
    return { error: error.reason ?? error.stack }
  }
}
