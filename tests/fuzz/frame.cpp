// All that is read of an archive before the language model runs.
#include "format/frame.hpp"

#include "base/checksum.hpp"
#include "codec/decode/block_picker.hpp"
#include "driftzip/driftzip.hpp"
#include "format/archive_reader.hpp"
#include "format/message.hpp"
#include "format/payload.hpp"
#include "format/routed_block.hpp"
#include "format/zstd_codec.hpp"
#include "predict/blend.hpp"
#include "target.hpp"

namespace driftzip {
namespace {

void read_all(std::string_view bytes, Framing framing) {
  ArchiveReader reader(framing, false);
  reader.feed(bytes);
  reader.close();
  while (const std::optional<Block> block = reader.next()) {
    if (block->kind == Block::Kind::kZstd) {
      require(zstd_unpack(block->payload, block->size).size() <= block->size);
    }
    if (!block->uses_model()) continue;
    const Block coded = block->uses_context() ? open_routed(*block).span_block : *block;
    OpenPayload payload = open_payload(coded);
    require(payload.parts.streams.size() <= payload.parts.tokens &&
            payload.parts.tokens <= 3 * kMaxBlockBytes);
    Blend blend;
    for (int window = 0; window < 4; ++window) blend = read_blend(blend, 600, payload.rest);
  }
}

void salvage_all(std::string_view bytes) {
  ArchiveReader reader;
  reader.salvage();
  reader.feed(bytes);
  reader.close();
  BlockPicker picker({.start = bytes.size() % 3}, true);
  std::uint64_t end = 0;
  while (std::optional<Block> block = reader.next()) {
    picker.add(std::move(*block), reader.take_damage());
    while (const std::optional<BlockPicker::Picked> picked = picker.next()) {
      require(picked->offset >= end);
      end = picked->offset + picked->block.size;
    }
  }
  picker.finish(reader.take_damage());
}

}  // namespace

void fuzz(std::string_view bytes) {
  allowing_refusal([&] { salvage_all(bytes); });
  require(read_plain_message(bytes, 0).value_or("").size() <=
          std::max<std::size_t>(bytes.size(), kMaxBlockBytes));
  allowing_refusal([&] { read_all(bytes, Framing::kFrameV1); });
  allowing_refusal([&] { read_all(bytes, Framing::kBare); });
  // With the CRC made right, a changed byte reaches what lies behind it.
  BitWriter crc;
  bytes.remove_suffix(std::min<std::size_t>(bytes.size(), 2));
  crc.put(crc16(bytes), 16);
  const std::string sealed = std::string(bytes) + crc.bytes();
  allowing_refusal([&] { read_all(sealed, Framing::kFrameV1); });
  // The context model's blocks need no model, so they are decoded to the end.
  constexpr std::uint64_t kMostOutput = 4096;
  allowing_refusal([&] {
    require(decompress(sealed, {.model = "cm", .max_output = kMostOutput}).size() <= kMostOutput);
  });
}

}  // namespace driftzip
