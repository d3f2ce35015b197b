#include "codec/agreement.hpp"

#include "format/block_writer.hpp"
#include "format/read_blocks.hpp"

namespace driftzip {

Agreement agreement_of(const ByteSource& archive, const ByteSource& original, bool base64) {
  Agreement agreed;
  ArchiveReader reader(base64);
  std::uint64_t offset = 0;
  const auto agrees = [&](const Block& block) {
    if (!holds_bytes(block, original(offset, block.size))) return false;
    offset += block.size;
    if (block.last || block.closes_group)
      agreed = {reader.offset().value_or(0), offset, block.next_place(), block.last};
    return true;
  };
  try {
    const bool all_agree = read_blocks(archive, reader, agrees);
    agreed.whole = all_agree && original(offset, 1).empty();
  } catch (const Error& error) {
    // A fault of the archive is where the agreement ends.
    if (error.code() == ErrorCode::kIo || error.code() == ErrorCode::kCancelled) throw;
  }
  return agreed;
}

}  // namespace driftzip
