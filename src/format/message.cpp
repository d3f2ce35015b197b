#include "format/message.hpp"

#include "base/checksum.hpp"
#include "driftzip/error.hpp"
#include "format/block.hpp"
#include "format/reader.hpp"
#include "format/zstd_codec.hpp"

namespace driftzip {
namespace {

/// The first four bits of a plain message. Leaving them out costs a stream a tenth of a bit.
constexpr unsigned kPlainMark = 0xF;
/// The low bits of the checksum that fill the first byte.
constexpr int kSpareBits = 3;
/// After the tail. They give the encoder's beam its first stacks, and round the stream to bytes.
constexpr std::uint64_t kMostFreeBits = 16;

int in_whole_bytes(int bits) { return (bits + 7) / 8 * 8; }

std::string plain_header(std::string_view bytes, bool packed, int check_bits) {
  const std::uint64_t checksum = checksum32(bytes);
  BitWriter header;
  header.put(kPlainMark, 4);
  header.put(packed, 1);
  header.put(checksum, kSpareBits);
  header.put(checksum >> (32 - in_whole_bytes(check_bits)), in_whole_bytes(check_bits));
  return header.bytes();
}

}  // namespace

bool is_plain_message(std::string_view message) { return byte_at(message, 0) >> 4 == kPlainMark; }

std::string write_plain_message(std::string_view bytes, int check_bits) {
  if (bytes.size() <= kMaxBlockBytes) {
    const std::string packed = zstd_pack(bytes);
    if (packed.size() < bytes.size()) return plain_header(bytes, true, check_bits) + packed;
  }
  return plain_header(bytes, false, check_bits).append(bytes);
}

std::optional<std::string> read_plain_message(std::string_view message, int check_bits) {
  Reader in(message);
  in.bits(4);
  const bool packed = in.flag();
  in.bits(kSpareBits);
  in.bits(in_whole_bytes(check_bits));
  if (in.exhausted()) return std::nullopt;
  std::string bytes(in.rest());
  try {
    if (packed) bytes = zstd_unpack(bytes, kMaxBlockBytes);
  } catch (const Error&) {
    return std::nullopt;
  }
  if (!message.starts_with(plain_header(bytes, packed, check_bits))) return std::nullopt;
  return bytes;
}

race::Tail message_tail(std::string_view bytes, int check_bits) {
  const auto mask = static_cast<std::uint32_t>(std::uint64_t{UINT32_MAX} << (32 - check_bits));
  return {checksum32(bytes) & mask, check_bits};
}

bool ends_with_tail(std::string_view stream, std::uint64_t position, race::Tail tail) {
  const std::uint64_t end = position + tail.length;
  const std::uint64_t differences = peek64(stream, position) >> 32 ^ tail.bits;
  return end <= 8 * stream.size() && 8 * stream.size() - end <= kMostFreeBits &&
         differences >> (32 - tail.length) == 0;
}

}  // namespace driftzip
