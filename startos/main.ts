import { daemonEnvironment } from './environment'
import { checkPayments } from './health/payments'
import { checkServer } from './health/server'
import { i18n } from './i18n'
import { daemonContainer, USER } from './keysat'
import { giveDataToDaemon } from './ownership'
import { sdk } from './sdk'

export const main = sdk.setupMain(async ({ effects }) => {
  await giveDataToDaemon()
  const env = await daemonEnvironment(effects)
  const container = daemonContainer(effects)

  return sdk.Daemons.of(effects)
    .addDaemon('server', {
      subcontainer: container,
      exec: { command: ['keysat', 'serve'], env, user: USER },
      // An upgrade copies the database before it listens.
      ready: { display: i18n('server'), fn: () => checkServer(env), gracePeriod: 30_000 },
      requires: [],
    })
    .addHealthCheck('payments', {
      ready: {
        display: i18n('payments'),
        fn: () => checkPayments(container, env),
        // By default a failing check is repeated each second, and this one calls BTCPay.
        trigger: sdk.trigger.statusTrigger(60_000, { starting: 1000, waiting: 1000 }),
        gracePeriod: 0,
      },
      requires: ['server'],
    })
})
