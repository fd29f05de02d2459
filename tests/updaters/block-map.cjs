// Gives a file its block map as electron-builder does: inside an AppImage, or else beside it.

const { buildBlockMap } = require('app-builder-lib/out/targets/blockmap/blockmap')

const file = process.argv[2]
if (file.endsWith('.AppImage')) buildBlockMap(file, 'deflate')
else buildBlockMap(file, 'gzip', `${file}.blockmap`)
