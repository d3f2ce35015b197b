#include "codec/sharding.hpp"

#include <utility>

#include "codec/decode/decode.hpp"

namespace driftzip {

std::string Joiner::add(std::string_view archive, std::string_view original, bool last) {
  FrameParser parser;
  parser.feed(archive);
  std::optional<Block> block = parser.next();
  parser.finish();
  if (!block || !holds_bytes(*block, original)) throw_damaged("a worker returned another block");
  const Framing framing = block->settings.framing;
  if (!writer_) writer_.emplace(framing);
  if (framing != framing_.value_or(framing)) throw_damaged("the workers write different formats");
  framing_ = framing;

  const Block placed = writer_->begin(original, last, true);
  block->first = placed.first;
  block->last = last;
  block->frame_checksum = placed.frame_checksum;
  block->place = placed.place;
  block->closes_group = placed.closes_group;
  block->settings.independent = framing == Framing::kFrameV1 && !(placed.first && last);
  if (block->uses_model()) check_settings(block->settings);
  return writer_->write(*block);
}

void Joiner::check_settings(const Settings& settings) {
  if (!settings_) settings_ = settings;
  // Each group of version 2 has settings of its own, but one reader must have the model of all.
  const bool agree = settings.framing == Framing::kFrameV1 ? settings == *settings_
                                                           : settings.model == settings_->model;
  if (agree) return;
  throw Error(ErrorCode::kWrongModel,
              "the workers differ in their model or weights; give them the same file, and "
              "choose --weights");
}

std::optional<Shard> Splitter::next() {
  std::optional<Block> block = input_.next();
  if (!block) return std::nullopt;
  if (block->place.opens_group) settings_seen_ = false;
  Shard shard{write_block(*block, !settings_seen_)};
  if (!block->uses_model()) return shard;
  settings_seen_ = true;
  const bool whole_group = block->place.opens_group && (block->last || block->closes_group);
  if (block->settings.independent || whole_group) {
    block->first = block->last = true;
    block->place = {};
    shard.archive = write_block(*block, true);
  }
  return shard;
}

Assembler::Assembler(Options options)
    : runtime_(std::move(options)),
      unpacker_(runtime_, [this](std::string_view bytes) { output_ += bytes; }) {}

std::string Assembler::add(std::string_view block, std::optional<std::string> decoded) {
  unpacker_.supply(std::move(decoded));
  unpacker_.input().feed(block);
  decode(runtime_, std::array{&unpacker_});
  unpacker_.failure.rethrow();
  return std::exchange(output_, {});
}

}  // namespace driftzip
