#include "codec/encode/packer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

namespace driftzip {

Packer::Packer(Runtime& runtime, Stream::Sink sink, Notice notice, Place place)
    : runtime_(runtime),
      sink_(std::move(sink)),
      notice_(std::move(notice)),
      writer_(framing_of(runtime.options), place) {
  // A model that does not exist shows before any input is read.
  failure.attempt([&] { std::ignore = runtime.models.has_model(); });
}

void Packer::flush() {
  if (!writer_.rules().has_frame) {
    throw Error(ErrorCode::kInvalidOption, "a bare message is one block, and cannot be flushed");
  }
  flushing_ = true;
}

void Packer::close_without_model() {
  if (!writer_.rules().has_frame) return;  // It may have failed by being too long.
  close();
  while (unwritten_ || next_block()) write(group_->finish_without_models());
}

bool Packer::next_block() {
  if (writer_.place().opens_group) {
    const bool by_work = sizes_groups_by_work(runtime_.options, runtime_.models);
    left_in_group_ = by_work ? GroupContext::kReach : group_bytes(runtime_.options);
  }
  const std::size_t room = std::min<std::uint64_t>(kMaxBlockBytes, left_in_group_);
  // A full block waits for one more byte: its header says whether it is the last.
  const std::string_view taken = fed_.substr(0, room + 1 - pending_.size());
  pending_ += taken;
  fed_.remove_prefix(taken.size());
  const bool is_rest = pending_.size() <= room;
  flushing_ = flushing_ && !pending_.empty();
  if (writer_.ended() || (is_rest && !closed_ && !flushing_)) return false;

  const std::string_view bytes = std::string_view(pending_).substr(0, room);
  if (writer_.place().opens_group)
    group_ = std::make_unique<GroupEncoder>(runtime_, watcher_ != nullptr);
  group_->begin(writer_.begin(bytes, is_rest && closed_, bytes.size() == left_in_group_),
                flushing_ && is_rest);
  left_in_group_ -= bytes.size();
  pending_.erase(0, room);
  unwritten_ = true;
  return true;
}

void Packer::write_block() {
  write(group_->finish([&](const Block& block) { return writer_.size_of(block); }));
}

void Packer::write(const Block& block) {
  report_no_model(block, group_->trial().why_no_model);
  if (watcher_) watcher_(block, group_->trial());
  std::string bytes = writer_.write(block);
  unwritten_ = false;
  if (block.ends_group()) group_.reset();
  if (runtime_.options.base64) {
    bytes = base64_.feed(bytes);
    if (block.last || flushing_) bytes += base64_.finish();
  }
  sink_(bytes);
}

void Packer::report_no_model(const Block& block, std::string_view reason) const {
  if (!notice_ || reason.empty() || block.size == 0) return;
  const char* const coder = block.uses_context()               ? "the context model"
                            : block.kind == Block::Kind::kZstd ? "zstd"
                                                               : "zstd and was stored";
  notice_(fmt::format("block {} (bytes {} to {}) went to {}, not to the {}model: {}",
                      writer_.blocks() + 1, writer_.position() + 1, writer_.position() + block.size,
                      coder, block.uses_context() ? "language " : "", reason));
}

}  // namespace driftzip
