import { actions } from '../actions'
import { restoreInit } from '../backups'
import { setDependencies } from '../dependencies'
import { setInterfaces } from '../interfaces'
import { sdk } from '../sdk'
import { versionGraph } from '../versions'
import { askForPassword } from './askForPassword'
import { noteLostAddresses, watchAddresses } from './lostAddresses'
import { noteRestore } from './noteRestore'
import { prepareVolumes } from './prepareVolumes'

export const init = sdk.setupInit(
  restoreInit,
  versionGraph,
  setInterfaces,
  setDependencies,
  actions,
  prepareVolumes,
  noteRestore,
  askForPassword,
  noteLostAddresses,
  watchAddresses,
)

export const uninit = sdk.setupUninit(versionGraph)
