import { store } from '../fileModels/store'
import { clearScratch } from '../files/scratch'
import { giveDataToDaemon } from '../ownership'
import { sdk } from '../sdk'

export const prepareVolumes = sdk.setupOnInit(async (effects) => {
  await store.merge(effects, {})
  await clearScratch()
  // Actions write to the data folder before the first start.
  await giveDataToDaemon()
})
