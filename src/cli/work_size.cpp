#include "cli/work_size.hpp"

#include "codec/decode/block_picker.hpp"
#include "format/archive_reader.hpp"

namespace driftzip::cli {

std::uint64_t bytes_to_decode(const Input& archive, const Options& options, Range range) try {
  if (range == Range{} || !archive.is_regular()) return archive.size();
  ArchiveReader reader(options.base64);
  reader.salvage();
  BlockPicker picker(range, true);
  std::uint64_t total = 0;
  for (std::uint64_t at = 0; !reader.closed() && !picker.satisfied(); at += kPieceBytes) {
    at < archive.size() ? reader.feed(archive.read_at(at, kPieceBytes)) : reader.close();
    while (std::optional<Block> block = picker.satisfied() ? std::nullopt : reader.next()) {
      picker.add(std::move(*block), reader.take_damage());
      while (const auto picked = picker.next()) total += picked->block.payload.size();
    }
  }
  return total;
} catch (const Error& error) {
  if (error.code() == ErrorCode::kCancelled) throw;
  return 0;  // Decoding will report it.
}

}  // namespace driftzip::cli
