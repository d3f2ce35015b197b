// Ranges and recovery, on sound archives that the input damages. Random bytes seldom pass a CRC, so
// they would not reach the search after damage.
#include <algorithm>
#include <array>
#include <string>

#include "driftzip/driftzip.hpp"
#include "format/reader.hpp"
#include "target.hpp"

namespace driftzip {
namespace {

struct Joined {
  std::string original;
  std::string archive;
};

/// Three frames that start alike, in groups of two blocks.
Joined joined_frames(int format) {
  Joined joined;
  Context context({.model = "none", .format = format, .group = 24});
  for (const char mark : {'a', 'b', 'c'}) {
    Stream stream(context, Stream::Direction::kCompress,
                  [&](std::string_view bytes) { joined.archive += bytes; });
    for (int block = 0; block < 5 + mark - 'a'; ++block) {
      const std::string line =
          std::string(10, block < 2 ? '=' : mark) + std::to_string(block) + "\n";
      joined.original += line;
      stream.write(line);
      stream.flush();
    }
    stream.finish();
  }
  return joined;
}

/// Returns whether any bytes were added, removed or zeroed, which can hide a whole frame.
bool damage(std::string& archive, Reader& in) {
  bool moved = false;
  for (int edits = 0; edits < 6 && !in.exhausted() && !archive.empty(); ++edits) {
    const std::size_t at = in.bits(16) % archive.size();
    const std::uint32_t amount = in.bits(8);
    const std::uint32_t kind = in.bits(8) % 8;
    const std::size_t length = std::min<std::size_t>(amount, archive.size() - at);
    if (kind == 0) archive.erase(at, length);
    if (kind == 1) archive.insert(at, archive.substr(at, length));
    if (kind == 2) archive.replace(at, length, length, '\0');
    if (kind == 3) archive.replace(at, length, length, '\xF7');
    if (kind > 3) archive[at] = static_cast<char>(archive[at] ^ amount);
    moved = moved || kind <= 2;
  }
  return moved;
}

}  // namespace

void fuzz(std::string_view bytes) {
  static const std::array sound = {joined_frames(2), joined_frames(3)};
  Reader in(bytes);
  const Joined& chosen = sound.at(in.bits(8) % sound.size());
  const std::string& original = chosen.original;
  const Range range{in.bits(8) % original.size(), 1 + in.bits(8)};
  std::string archive = chosen.archive;
  const bool moved = damage(archive, in);

  allowing_refusal([&] {
    const std::string part = decompress(archive, {.model = "none", .range = range});
    require(moved || part == original.substr(range.start, range.length));
  });
  const std::string_view input = archive;
  const Outcome outcome =
      Context({.model = "none", .recover = true}).decompress_each({&input, 1})[0];
  require(moved || outcome.error || outcome.bytes == original);
  for (std::size_t at = 0; at < outcome.bytes.size(); at += 12)
    require(original.find(outcome.bytes.substr(at, 12)) != std::string::npos);
}

}  // namespace driftzip
