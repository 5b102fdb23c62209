// A second opinion on Parquet, from hyparquet. $HYPARQUET is the folder that npm has installed it in.
//   write FOLDER AUDIO...   a dataset as Hugging Face stores one, and a metadata.parquet
//   read FILE FOLDER        prints the metadata and the rows, and saves the audio
import fs from 'node:fs'
import path from 'node:path'

const load = name => import(path.join(process.env.HYPARQUET, 'node_modules', name, 'src/node.js'))
const [command, target, ...rest] = process.argv.slice(2)
const text = name => ({ name, type: 'BYTE_ARRAY', converted_type: 'UTF8', repetition_type: 'OPTIONAL' })

if (command === 'write') {
  const { parquetWriteFile } = await load('hyparquet-writer')
  const names = rest.map(file => path.basename(file))
  parquetWriteFile({
    filename: path.join(target, 'train.parquet'),
    rowGroupSize: 2,
    columnData: [
      { name: 'text', data: names.map(name => 'of ' + name) },
      { name: 'audio', data: rest.map((file, i) => ({ bytes: new Uint8Array(fs.readFileSync(file)), path: names[i] })) },
      { name: 'sampling_rate', data: names.map(() => 16000) },
    ],
    schema: [
      { name: 'schema', num_children: 3 },
      text('text'),
      { name: 'audio', num_children: 2, repetition_type: 'OPTIONAL' },
      { name: 'bytes', type: 'BYTE_ARRAY', repetition_type: 'OPTIONAL' },
      text('path'),
      { name: 'sampling_rate', type: 'INT32', repetition_type: 'OPTIONAL' },
    ],
    kvMetadata: [
      { key: 'huggingface', value: '{"info": {"features": {"audio": {"sampling_rate": 16000, "_type": "Audio"}}}}' },
      { key: 'licence', value: 'none' },
    ],
  })
  parquetWriteFile({ filename: path.join(target, 'metadata.parquet'), columnData: [{ name: 'file_name', data: names, type: 'STRING' }] })
} else {
  const { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } = await load('hyparquet')
  const file = await asyncBufferFromFile(target)
  const metadata = await parquetMetadataAsync(file)
  console.log('groups', metadata.row_groups.length)
  for (const { key, value } of metadata.key_value_metadata ?? []) console.log(key, value)
  for (const row of await parquetReadObjects({ file, utf8: false })) {
    if (row.audio) {
      fs.writeFileSync(path.join(rest[0], row.audio.path), row.audio.bytes)
      row.audio = row.audio.path
    }
    console.log(JSON.stringify(row))
  }
}
