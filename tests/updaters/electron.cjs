// Runs electron-updater without Electron, and prints what it got and how many bytes that took.
// It reaches into the package's internals, so its version is pinned.

const fs = require('node:fs')
const http = require('node:http')
const { AppImageUpdater, NsisUpdater } = require('electron-updater')
const { ElectronHttpExecutor } = require('electron-updater/out/electronHttpExecutor')

const { url, key, installed, folder, channel, isDifferential } = JSON.parse(process.argv[2])
let received = 0

class Executor extends ElectronHttpExecutor {
  createRequest(options, callback) {
    const request = http.request({ ...options, agent: false }, callback)
    request.on('socket', (socket) => {
      socket.on('data', (bytes) => {
        received += bytes.length
      })
    })
    return request
  }
}

async function main() {
  fs.writeFileSync(`${folder}/app-update.yml`, 'updaterCacheDirName: cache')
  const app = {
    version: '1.0.0',
    name: 'App',
    isPackaged: true,
    appUpdateConfigPath: `${folder}/app-update.yml`,
    userDataPath: folder,
    baseCachePath: folder,
    whenReady: async () => {},
    onQuit: () => {},
  }
  const isAppImage = installed.endsWith('.AppImage')
  const updater = new (isAppImage ? AppImageUpdater : NsisUpdater)(null, app)
  process.env.APPIMAGE = installed
  process.env.TEST_UPDATER_ARCH = 'x64'
  fs.mkdirSync(`${folder}/cache`)
  fs.copyFileSync(installed, `${folder}/cache/installer.exe`)
  Object.assign(updater, {
    httpExecutor: new Executor(),
    logger: null,
    autoDownload: false,
    autoInstallOnAppQuit: false,
    disableDifferentialDownload: !isDifferential,
    _testOnlyOptions: {
      platform: isAppImage ? 'linux' : 'win32',
      isUseDifferentialDownload: isDifferential,
    },
  })
  updater.setFeedURL({ provider: 'generic', url, channel })
  updater.addAuthHeader(`Bearer ${key}`)
  const { isUpdateAvailable, updateInfo } = await updater.checkForUpdates()
  const [file] = isUpdateAvailable ? await updater.downloadUpdate() : []
  return { version: updateInfo.version, notes: updateInfo.releaseNotes, file, received }
}

main()
  .catch((error) => ({ error: error.statusCode ?? error.stack }))
  .then((result) => console.log(JSON.stringify(result)))
