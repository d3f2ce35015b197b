#include "codec/sharding.hpp"

#include <algorithm>
#include <utility>

#include "codec/decode/decode.hpp"

namespace driftzip {
namespace {

/// Checksums are stored masked by their place, so a group moves without being decoded.
std::string as_a_frame(std::vector<Block> blocks) {
  BlockWriter writer(blocks[0].settings.framing);
  std::string archive;
  for (Block& block : blocks) {
    block.first = &block == &blocks.front();
    block.last = &block == &blocks.back();
    block.closes_group = false;
    block.place = writer.place();
    archive += writer.write(block);
  }
  return archive;
}

}  // namespace

std::string Joiner::Impl::add(std::string_view archive, std::string_view original, bool last) {
  FrameParser parser;
  parser.feed(archive);
  std::string joined;
  while (std::optional<Block> block = parser.next()) {
    const std::string_view bytes = original.substr(0, block->size);
    original.remove_prefix(bytes.size());
    const bool fits = block->last == original.empty() && (block->last || block->rules().has_groups);
    if (!fits || !holds_bytes(*block, bytes)) throw_damaged("a worker returned other blocks");
    joined += add_block(std::move(*block), bytes, last && original.empty());
  }
  parser.finish();
  return joined;
}

std::string Joiner::Impl::add_block(Block block, std::string_view original, bool last) {
  const Framing framing = block.settings.framing;
  if (!writer_) writer_.emplace(framing, start_);
  if (framing != writer_->framing()) throw_damaged("the workers write different formats");
  const Block placed = writer_->begin(original, last, block.last || block.closes_group);
  block.first = placed.first;
  block.last = last;
  block.frame_checksum = placed.frame_checksum;
  block.place = placed.place;
  block.closes_group = placed.closes_group;
  block.settings.independent = !block.rules().has_groups && !(placed.first && last);
  if (block.uses_model()) check_settings(block.settings);
  return writer_->write(block);
}

void Joiner::Impl::check_settings(const Settings& settings) {
  if (!settings_) settings_ = settings;
  // Each group has settings of its own, but one reader must have the model of all.
  const bool agree =
      settings.rules().has_groups ? settings.model == settings_->model : settings == *settings_;
  if (agree) return;
  throw Error(ErrorCode::kWrongModel,
              "the workers differ in their model or weights; give them the same file, and "
              "choose --weights");
}

std::optional<Shard> Splitter::Impl::next() {
  while (std::optional<Block> block = input_.next()) {
    if (block->place.opens_group) settings_seen_ = false;
    written_ += write_block(*block, !settings_seen_);
    settings_seen_ = settings_seen_ || block->uses_model();
    offset_ += block->size;
    const bool has_groups = block->rules().has_groups;
    const bool ends_shard = !has_groups || block->last || block->closes_group;
    const bool stands_alone =
        has_groups || block->settings.independent || (block->first && block->last);
    blocks_.push_back(std::move(*block));
    if (!ends_shard) continue;
    std::vector<Block> blocks = std::exchange(blocks_, {});
    const bool is_slow = std::ranges::any_of(
        blocks, [](const Block& each) { return each.uses_model() || each.uses_context(); });
    const bool travels = stands_alone && offset_ > done_ && is_slow;
    return Shard{std::exchange(written_, {}), travels ? as_a_frame(std::move(blocks)) : ""};
  }
  return std::nullopt;
}

Assembler::Impl::Impl(Options options, std::uint64_t done)
    : runtime_(std::move(options)),
      unpacker_(runtime_, [this](std::string_view bytes) { output_ += bytes; }, {.start = done}) {}

std::string Assembler::Impl::add(std::string_view blocks, std::optional<std::string> decoded) {
  unpacker_.supply(std::move(decoded));
  unpacker_.input().feed(blocks);
  decode(runtime_, std::array{&unpacker_});
  unpacker_.failure.rethrow();
  return std::exchange(output_, {});
}

}  // namespace driftzip
