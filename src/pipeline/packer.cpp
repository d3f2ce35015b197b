#include "pipeline/packer.hpp"

#include "format/bare.hpp"

namespace driftzip {
namespace {

/// The model takes a thousand times longer than zstd, so it runs only where it could matter.
bool worth_the_model(const ModelText& parts, const Block& plain) {
  const bool mostly_binary = parts.literals.size() > 3 * parts.text.size();
  const bool mere_repetition = plain.payload.size() * 100 < parts.text.size();
  return parts.text.size() >= 4 && !mostly_binary && !mere_repetition;
}

}  // namespace

Packer::Packer(Runtime& runtime) : runtime_(runtime), has_model_(runtime.has_model()) {}

BlockEncoder* Packer::begin(std::string_view bytes, bool last) {
  if (runtime_.options().bare && !last) {
    throw Error(ErrorCode::kInvalidOption,
                "a bare message holds at most 128 KiB; split the input, or leave out --bare");
  }
  checksum_.add(bytes);
  plain_ = {.kind = Block::Kind::kZstd,
            .first = first_,
            .last = last,
            .size = static_cast<std::uint32_t>(bytes.size()),
            .checksum = checksum32(bytes),
            .frame_checksum = checksum_.value(),
            .payload = zstd_pack(bytes, recent_.view())};
  if (plain_.payload.size() + 2 >= bytes.size()) {
    plain_.kind = Block::Kind::kStored;
    plain_.payload = bytes;
  }
  first_ = false;
  recent_.add(bytes);

  if (has_model_) {
    ModelText parts = to_model_text(bytes, runtime_.options().mix);
    if (worth_the_model(parts, plain_)) {
      if (!memory_) {
        memory_ = std::make_unique<Memory>(
            runtime_.first_memory(*runtime_.chosen_model().model, runtime_.chosen_settings()));
      }
      encoder_ = std::make_unique<BlockEncoder>(runtime_, *memory_, std::move(parts), bytes.size());
      return encoder_.get();
    }
  }
  runtime_.advance(static_cast<double>(bytes.size()));
  return nullptr;
}

std::string Packer::serialise(const Block& block) const {
  return runtime_.options().bare ? write_bare(block) : write_block(block, !settings_written_);
}

std::string Packer::end() {
  std::string bytes = serialise(plain_);
  if (const std::optional<Block> block = encoder_ ? encoder_->to_block(plain_) : std::nullopt) {
    if (std::string modelled = serialise(*block); modelled.size() < bytes.size()) {
      bytes = std::move(modelled);
      settings_written_ = true;
      runtime_.statistics.tokens += block->tokens;
      if (!block->last) memory_->remember(encoder_->tokens());
    }
  }
  encoder_.reset();
  if (!runtime_.options().base64) return bytes;
  bytes = base64_.feed(bytes);
  return plain_.last ? bytes + base64_.finish() : bytes;
}

}  // namespace driftzip
