// What version 2 adds to frames: places, groups, and room to grow.
#include <gtest/gtest.h>

#include "format/block_writer.hpp"
#include "format/payload.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

constexpr Framing kV1 = Framing::kFrameV1;
constexpr Framing kV2 = Framing::kFrameV2;

/// Stored blocks of five bytes, two to a group.
std::vector<std::string> written_blocks(std::string_view text) {
  BlockWriter writer(kV2);
  std::vector<std::string> blocks;
  for (std::size_t at = 0; at < text.size(); at += 5) {
    blocks.push_back(
        writer.write(writer.begin(text.substr(at, 5), at + 5 >= text.size(), at % 10 == 5)));
  }
  return blocks;
}

std::string joined(const std::vector<std::string>& blocks, std::initializer_list<int> order) {
  std::string archive;
  for (const int i : order) archive += blocks[i];
  return archive;
}

Outcome decoded(std::string_view archive) { return Context().decompress_each({&archive, 1})[0]; }

Block model_block(std::uint32_t size, const Settings& settings) {
  return {.kind = Block::Kind::kModel,
          .size = size,
          .payload = "abc",
          .settings = settings,
          .tokens = size / 2};
}

Block parsed(const std::string& bytes) {
  FrameParser parser;
  parser.feed(bytes);
  return parser.next().value_or(Block{});
}

TEST(Version2, AMissingOrMovedBlockShowsBeforeItsBytesAreWritten) {
  const std::string text = "aaaaabbbbbcccccdddddeeeeefffff";
  const std::vector<std::string> blocks = written_blocks(text);
  EXPECT_EQ(decoded(joined(blocks, {0, 1, 2, 3, 4, 5})).bytes, text);
  const std::vector<std::pair<std::string, std::size_t>> faults = {
      {joined(blocks, {0, 2, 3, 4, 5}), 5},
      {joined(blocks, {0, 1, 4, 5}), 10},
      {joined(blocks, {0, 3, 2, 1, 4, 5}), 5},
      {joined(blocks, {0, 1, 2, 5}), 15},
      {joined(blocks, {0, 1, 2, 3, 2, 3}), 20}};
  for (const auto& [archive, sound] : faults) {
    const Outcome outcome = decoded(archive);
    EXPECT_TRUE(outcome.error);
    EXPECT_EQ(outcome.bytes, text.substr(0, sound));
    EXPECT_EQ(outcome.sound_bytes, sound);
  }
}

TEST(Version2, ABlockOfAnotherArchiveDoesNotPassInTheSamePosition) {
  const std::vector<std::string> ours = written_blocks("aaaaabbbbbcccccddddd");
  const std::vector<std::string> theirs = written_blocks("AAAAAbbbbbCCCCCDDDDD");
  EXPECT_EQ(decoded(ours[0] + joined(theirs, {1, 2, 3})).bytes, "aaaaa");
  EXPECT_EQ(decoded(joined(ours, {0, 1}) + joined(theirs, {2, 3})).bytes, "aaaaabbbbb");
}

TEST(Version2, EveryTruncationAndBitFlipOfSeveralGroupsIsRefused) {
  const std::string text = "aaaaabbbbbcccccddddde";
  const std::string archive = joined(written_blocks(text), {0, 1, 2, 3, 4});
  for (std::size_t bit = 0; bit < 8 * archive.size(); ++bit) {
    std::string damaged = archive;
    damaged[bit / 8] = static_cast<char>(damaged[bit / 8] ^ 1 << bit % 8);
    const Outcome outcome = decoded(damaged);
    EXPECT_TRUE(outcome.error && text.starts_with(outcome.bytes)) << bit;
    EXPECT_EQ(decoding_error(archive.substr(0, bit / 8), {}), ErrorCode::kTruncated);
  }
}

TEST(Version2, AGroupDecodesWithoutThoseBeforeIt) {
  const std::string text = babble(400);
  const std::string tail = noise(500) + std::string(kMaxBlockBytes - 500, '\0') + text;
  std::string head = text;
  head.resize(std::size_t{8} * kMaxBlockBytes - 500);
  FrameParser parser;
  Options options = tiny();
  options.format = 2;
  parser.feed(compress(head + noise(500) + tail, options));
  std::vector<Block> blocks;
  while (std::optional<Block> block = parser.next()) blocks.push_back(*block);
  ASSERT_EQ(blocks.size(), 10U);
  ASSERT_TRUE(blocks[8].place.opens_group && blocks[0].uses_model() && blocks[9].uses_model());

  blocks[8].first = true;
  blocks[8].place = {};
  blocks[9].place = blocks[8].next_place();
  EXPECT_EQ(decompress(write_block(blocks[8], true) + write_block(blocks[9], true), tiny()), tail);
}

TEST(Version2, AStoredArchiveShowsNoHeaders) {
  const std::string inner = compress(noise(100), {.model = "none"});
  EXPECT_EQ(compress(inner, {.model = "none"}).find(inner.substr(0, 4), 1), std::string::npos);
}

TEST(Version2, OneBlockWithAPresetIsNoLargerThanInVersion1) {
  for (std::uint32_t size = 4; size <= kMaxBlockBytes; size *= 2) {
    for (int preset = 1; preset <= 6; ++preset) {
      const Settings usual{.model = {preset},
                           .window = usual_window(preset, size),
                           .coder = {.margin = 0.1},
                           .framing = kV2};
      const Settings best{.model = {preset},
                          .window = 8192,
                          .overlap = 8,
                          .coder = {.margin = 0.1},
                          .framing = kV2};
      const auto bytes = [&](const Settings& settings) {
        return write_block(model_block(size, settings), true).size();
      };
      EXPECT_LE(bytes(usual), bytes({.model = {1}, .framing = kV1}));
      EXPECT_LE(bytes(best), bytes({.model = {1}, .overlap = 12, .framing = kV1}));
    }
  }
}

TEST(Version2, SettingsComeBack) {
  const BucketSpec buckets = parse_buckets("edges:0.5,0.1", "huffman:3,1", 1);
  for (const Settings& settings :
       {Settings{{4}, 8192, 2, false, {}, {.margin = 0.1}, false, kV2},
        Settings{{200}, 131'072, 0, true, {}, {.margin = 0.8}, false, kV2},
        Settings{{0, 0xABCDEF012345},
                 64,
                 12,
                 false,
                 99,
                 {Coder::kBucket, 1.235, 7, buckets},
                 false,
                 kV2}}) {
    EXPECT_EQ(parsed(write_block(model_block(300, settings), true)).settings, settings);
  }
}

TEST(Version2, ALaterCoderIsTooNewAndNotDamaged) {
  const Settings settings{.model = {4}, .coder = {static_cast<Coder>(9)}, .framing = kV2};
  std::string archive = write_block(model_block(300, settings), true);
  EXPECT_EQ(decoding_error(archive, {}), ErrorCode::kTooNew);
  archive.back() ^= 1;
  EXPECT_EQ(decoding_error(archive, {}), ErrorCode::kDamaged);
}

TEST(Version2, ABlockMayHaveMoreTokensThanBytes) {
  Block block = model_block(100, {.model = {4}, .coder = {.margin = 0.1}, .framing = kV2});
  pack_payload({.streams = {"xyz"}, .tokens = 290, .mixed = true, .gate = true}, {}, block);
  const Block read = parsed(write_block(block, true));
  EXPECT_EQ(open_payload(read).parts.tokens, 290U);
}

}  // namespace
}  // namespace driftzip::test
