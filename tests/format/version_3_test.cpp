// What version 3 adds to frames: two kinds of block, and a group's distance.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "base/checksum.hpp"
#include "format/block_writer.hpp"
#include "format/payload.hpp"
#include "format/routed_block.hpp"
#include "format/salvager.hpp"
#include "format/varint.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

constexpr Framing kV3 = Framing::kFrameV3;
const Settings kSettings{.model = {4}, .window = 2048, .coder = {.margin = 0.1}, .framing = kV3};

Block parsed(const std::string& bytes) {
  FrameParser parser;
  parser.feed(bytes);
  return parser.next().value_or(Block{});
}

/// Stored blocks of five bytes, each a group.
std::string frame_of(std::string_view text) {
  BlockWriter writer(kV3);
  std::string archive;
  for (std::size_t at = 0; at < text.size(); at += 5)
    archive += writer.write(writer.begin(text.substr(at, 5), at + 5 >= text.size(), true));
  return archive;
}

RC_GTEST_PROP(Version3, EveryKindOfHeaderReadsBack, (bool last, bool closes, bool learnt)) {
  Block block{.kind = static_cast<Block::Kind>(*rc::gen::inRange(0, 6)),
              .last = last,
              .size = *rc::gen::resize(100, rc::gen::inRange<std::uint32_t>(4, kMaxBlockBytes + 1)),
              .settings = {.framing = kV3},
              .closes_group = closes && !last};
  block.payload.assign(block.kind == Block::Kind::kStored ? block.size : 3, 'x');
  block.learnt = learnt && !block.uses_context() && !block.ends_group();
  if (block.uses_model()) block.settings = kSettings;
  if (block.is_model_block()) block.tokens = block.size / 2;
  if (block.uses_context()) {
    block.context.strength = *rc::gen::element(cm::Strength::kFast, cm::Strength::kFull);
    if (learnt) block.context.prime = *rc::gen::arbitrary<std::uint32_t>();
    if (closes) block.narrowing = {last, *rc::gen::inRange<std::uint32_t>(1, block.size + 1)};
  }
  const std::string bytes = write_block(block, true);
  const Block read = parsed(bytes);
  RC_ASSERT(read.kind == block.kind && read.size == block.size && read.payload == block.payload);
  RC_ASSERT(read.last == block.last && read.closes_group == block.closes_group);
  RC_ASSERT(read.learnt == block.learnt && read.tokens == block.tokens);
  RC_ASSERT(read.context == block.context && read.settings == block.settings);
  RC_ASSERT(read.narrowing == block.narrowing && read.archive_bytes == bytes.size());
}

TEST(Version3, LaterKindsAndStrengthsAreTooNew) {
  const auto error_for = [](unsigned other, unsigned strength) {
    BitWriter out;
    out.put(0xF7D3, 16);
    out.put(0b101, 3);  // The last block, of kind 1.
    out.put(other, 2);
    out.put(4 << 3, 8);  // A size of 8.
    out.put(0, 3);       // No payload.
    if (other == 1) out.put(strength << 2, 4);
    const std::string bytes = out.bytes() + std::string(4, '\0');
    BitWriter crc;
    crc.put(crc16(bytes), 16);
    return error_of([&] { return parsed(bytes + crc.bytes()); });
  };
  EXPECT_EQ(error_for(1, 1), std::nullopt);
  EXPECT_EQ(error_for(1, 2), ErrorCode::kTooNew);
  EXPECT_EQ(error_for(3, 0), ErrorCode::kTooNew);
}

TEST(Version3, AGroupSaysWhetherItBelongsToTheFrameBeforeTheDamage) {
  const std::string first = frame_of("aaaaabbbbbccccc");
  const std::string second = frame_of("aaaaabbbbbCCCCC");
  const auto is_proven = [&](std::size_t from, std::size_t to) {
    std::string joined = first + second;
    joined.replace(from, to - from, to - from, '\xFF');
    Salvager salvager;
    salvager.feed(joined);
    salvager.close();
    while (salvager.next()) {
      if (const std::optional<Damage> damage = salvager.take_damage())
        return damage->within_one_frame;
    }
    ADD_FAILURE() << "no block follows the damage";
    return false;
  };
  const std::size_t group_2 = first.find("\xF7\xE3");
  const std::size_t group_3 = first.rfind("\xF7\xE3");
  // Headers may be lost too, which version 2 cannot bridge.
  EXPECT_TRUE(is_proven(group_2, group_3));
  EXPECT_TRUE(is_proven(0, group_3));
  EXPECT_TRUE(is_proven(first.size(), first.size() + group_2));
  EXPECT_FALSE(is_proven(group_2, first.size() + group_3));
  EXPECT_FALSE(is_proven(0, first.size() + group_2));
}

TEST(Version3, ARoutedBlockHoldsAModelBlockWithinLimits) {
  const Block spans{.kind = Block::Kind::kModelWithSide,
                    .size = 300,
                    .checksum = 0x12345678,
                    .payload = "model",
                    .settings = kSettings,
                    .tokens = 512};
  Block block{.size = 150};
  pack_routed(spans, "context", block);
  const RoutedParts parts = open_routed(block);
  EXPECT_EQ(parts.context_payload, "context");
  EXPECT_EQ(write_block(parts.span_block, true), write_block(spans, true));

  const auto error_for = [&](std::size_t size, std::size_t tokens, std::size_t length) {
    block.payload = varint(size) + "sums" + varint(2 * (tokens - 1)) + varint(length) + "ab";
    return error_of([&] { return open_routed(block); });
  };
  EXPECT_EQ(error_for(4, 4, 2), std::nullopt);
  EXPECT_EQ(error_for(3, 1, 0), ErrorCode::kDamaged);
  EXPECT_EQ(error_for(301, 1, 0), ErrorCode::kDamaged);
  EXPECT_EQ(error_for(4, 5, 0), ErrorCode::kDamaged);
  EXPECT_EQ(error_for(4, 4, 3), ErrorCode::kDamaged);
}

TEST(Version3, ABlockIsNarrowedIfAQuarterIsAsciiAndItDoesNotGrow) {
  using namespace std::string_literals;
  EXPECT_EQ(narrow("a\0\x16\x04\x16\x04\x16\x04"s).bytes, "aЖЖЖ");
  EXPECT_EQ(narrow("\0a\xD8\x3C\xDF\x0A"s).how, (Narrowing{true, 5}));
  EXPECT_EQ(narrow("a\0\0b"s).bytes, "a戀");
  EXPECT_EQ(narrow("a\0\x3C\xD8"s).bytes, "a\xED\xA0\xBC");
  for (const std::string& block :
       {""s, "a\0b"s, "a\0\0\x4E\0\x8E\0\x8E\0\x8E\0\x8E"s, "a\0\1\x4E\1\x4E"s, "plain text"s}) {
    EXPECT_EQ(narrow(block).how, std::nullopt);
    EXPECT_EQ(narrow(block).bytes, block);
  }
  EXPECT_EQ(error_of([] { return widen("a\xC3", Narrowing{}); }), ErrorCode::kDamaged);
}

RC_GTEST_PROP(Version3, AnyBlockWidensBack, ()) {
  const auto block = *rc::gen::container<std::string>(
      rc::gen::element<char>('\0', '\0', '\0', 'a', 'a', '\4', '\xD8', '\xDC', '\xFF'));
  const auto [bytes, how] = narrow(block);
  RC_ASSERT(widen(bytes, how) == block);
}

TEST(Version3, LiteralsGoToTheContextModelWhereItIsSmaller) {
  std::string records;
  for (int i = 0; i < 400; ++i) records += std::string("\0\1\0", 3) + std::to_string(7 * i);
  const auto packed_size = [](const std::string& literals, Framing framing) {
    Block block{.size = 9000, .settings = {.framing = framing}};
    pack_payload({.streams = {"s"}, .literals = literals, .tokens = 1}, {}, block);
    EXPECT_EQ(open_payload(block).parts.literals, literals);
    EXPECT_EQ(open_payload(block, Literals::kSkip).parts.streams.at(0), "s");
    return block.payload.size();
  };
  EXPECT_LT(packed_size(records, kV3), packed_size(records, Framing::kFrameV2) * 3 / 4);
  EXPECT_EQ(packed_size(noise(500), kV3), packed_size(noise(500), Framing::kFrameV2));
}

}  // namespace
}  // namespace driftzip::test
