import { daemonEnvironment } from './environment'
import { checkWithDoctor } from './health/doctor'
import { checkServer } from './health/server'
import { i18n } from './i18n'
import { daemonContainer, USER } from './keysat'
import { giveDataToDaemon } from './ownership'
import { sdk } from './sdk'

export const main = sdk.setupMain(async ({ effects }) => {
  await giveDataToDaemon()
  const env = await daemonEnvironment(effects)
  const container = daemonContainer(effects)
  const byDoctor = (area: 'payments' | 'offsite') => ({
    ready: {
      display: i18n(area),
      fn: () => checkWithDoctor(area, container, env),
      // By default a failing check is repeated each second, and one of these calls BTCPay.
      trigger: sdk.trigger.statusTrigger(60_000, { starting: 1000, waiting: 1000 }),
      gracePeriod: 0,
    },
    requires: ['server' as const],
  })

  return sdk.Daemons.of(effects)
    .addDaemon('server', {
      subcontainer: container,
      exec: { command: ['keysat', 'serve'], env, user: USER },
      // An upgrade copies the database before it listens.
      ready: { display: i18n('server'), fn: () => checkServer(env), gracePeriod: 30_000 },
      requires: [],
    })
    .addHealthCheck('payments', byDoctor('payments'))
    .addHealthCheck('offsite', byDoctor('offsite'))
})
