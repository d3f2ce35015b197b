#include "codec/decode/block_decoder.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "format/block_writer.hpp"
#include "text/stages.hpp"
#include "text/transform.hpp"

namespace driftzip {
namespace {

Error drift_error(const Settings& settings, bool repaired) {
  if (!settings.rules().has_frame) {
    return {ErrorCode::kDrift,
            "the bare message fails its check: it is damaged, the two sides' options differ, "
            "or drift passed the margin; compare the options, or have it sent again"};
  }
  const CoderSpec& coder = settings.coder;
  const std::string cause = coder.kind == Coder::kArithmetic
                                ? "and the arithmetic coder tolerates none"
                                : fmt::format("by more than the margin of {} nats", coder.margin);
  const char* const more_repair = coder.kind != Coder::kRace ? ""
                                  : repaired                 ? "raise --repair-budget, or "
                                                             : "leave out --no-repair, or ";
  return {
      ErrorCode::kDrift,
      fmt::format("a block fails its checksum; the likely cause is drift: the model's "
                  "predictions here differ from the compressor's, {}; {}decode with the "
                  "--engine, --weights, --cpu, --batch and --flash-attn settings used to compress, "
                  "or on that machine",
                  cause, more_repair)};
}

}  // namespace

BlockDecoder::BlockDecoder(Runtime& runtime, LoadedModel model, const TokenHistory& history,
                           const Block& block, OpenPayload payload, std::uint64_t cache_room,
                           double repair_budget)
    : runtime_(runtime),
      model_(std::move(model)),
      block_(block),
      cache_room_(cache_room),
      payload_(std::move(payload)),
      lanes_(block.settings, payload_, history, vocabulary(), repair_budget) {}

const Vocabulary& BlockDecoder::vocabulary() const {
  return model_.model->vocabulary(block_.rules().token_rules);
}

void BlockDecoder::end_round() {
  const LaneDecoder::Round round = lanes_.advance();
  runtime_.statistics.steps += round.steps;
  while (!bytes_) {
    const std::optional<std::vector<Choice>> reading = lanes_.next_reading();
    if (!reading) break;
    bytes_ = checked_bytes(*reading);
    if (bytes_) accept(*reading);
  }
  runtime_.progress.advance(static_cast<double>(round.new_steps * block_.payload.size()) /
                            payload_.parts.tokens);
}

std::optional<std::string> BlockDecoder::checked_bytes(std::span<const Choice> reading) {
  std::string bytes;
  for (const Choice& choice : reading) {
    bytes += vocabulary().piece(choice.token);
    if (bytes.size() > kMaxTextBytes) return std::nullopt;
  }
  try {
    bytes = from_model_text(std::move(bytes), payload_.rest, payload_.parts.literals,
                            block_.rules().transforms);
  } catch (const Error& error) {
    too_new_ = too_new_ || error.code() == ErrorCode::kTooNew;
    return std::nullopt;  // Wrong tokens need not fit the side information.
  }
  return holds_bytes(block_, bytes) ? std::optional(std::move(bytes)) : std::nullopt;
}

void BlockDecoder::accept(std::span<const Choice> reading) {
  Statistics& statistics = runtime_.statistics;
  statistics.tokens += reading.size();
  for (const Choice& choice : reading) {
    tokens_.push_back(choice.token);
    statistics.smallest_lead = std::min<double>(statistics.smallest_lead, choice.lead);
    if (choice.lead >= 0) continue;
    ++statistics.repairs;
    if (!runtime_.options.notice) continue;
    runtime_.options.notice(fmt::format("repaired token {} of {}, which had lost by {:.3f} nats",
                                        tokens_.size(), reading.size(), -choice.lead));
  }
}

std::string BlockDecoder::take_bytes() {
  failure.rethrow();
  if (!bytes_ && too_new_) {
    throw Error(ErrorCode::kTooNew,
                "the archive seems to need a text transform that is too new for this driftzip; "
                "upgrade driftzip");
  }
  if (!bytes_) throw drift_error(block_.settings, lanes_.repairs());
  return std::move(*bytes_);
}

}  // namespace driftzip
