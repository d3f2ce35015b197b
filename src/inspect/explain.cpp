#include "driftzip/explain.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/utf8.hpp"
#include "cm/features.hpp"
#include "cm/logistic.hpp"
#include "codec/encode/encode.hpp"
#include "codec/message/message_codec.hpp"

namespace driftzip {
namespace {

using Trial = GroupEncoder::Trial;

/// Takes from `shown` what stands for one token. The two texts differ only where a space is a
/// line break again, and in bytes that have no token.
std::string_view take(std::string_view& shown, std::string_view piece) {
  std::size_t length = 0;
  for (const char byte : piece) {
    if (byte != ' ') {
      length = std::min(shown.find(byte, length), shown.size() - 1) + 1;
    } else if (length < shown.size() && shown[length] == ' ') {
      ++length;
    }
  }
  const std::string_view taken = shown.substr(0, length);
  shown.remove_prefix(taken.size());
  return taken;
}

std::vector<CostedText> explain_message(Runtime& runtime, std::string_view bytes) {
  std::vector<CostedText> pieces;
  for (const MessageToken& token : cost_message(runtime, bytes)) {
    if (pieces.empty() || token.piece.empty() || !is_continuation(token.piece[0]))
      pieces.emplace_back();
    pieces.back().text += token.piece;
    pieces.back().bits += token.bits;
  }
  if (!pieces.empty()) return pieces;
  throw Error(ErrorCode::kInvalidOption,
              "the model cannot take this as a message, so it has no tokens; leave out --message");
}

std::string_view piece_of(const BlockEncoder& encoder, std::size_t index) {
  const Vocabulary& vocabulary =
      encoder.model().model->vocabulary(encoder.settings().rules().token_rules);
  return vocabulary.piece(encoder.tokens()[index]);
}

std::vector<CostedText> tokens_of_block(const Trial& trial) {
  std::vector<CostedText> pieces;
  std::string_view shown = trial.shown_text;
  for (std::size_t i = 0; i < trial.encoder->tokens().size(); ++i) {
    if (pieces.empty() || shown.empty() || !is_continuation(shown[0])) pieces.emplace_back();
    pieces.back().text += take(shown, piece_of(*trial.encoder, i));
    pieces.back().bits += trial.encoder->costs()[i];
  }
  return pieces;
}

/// Each word with the byte before it, and each other character alone. Copied bytes stay together.
std::vector<CostedText> words_of(const cm::Analysis& analysis, std::size_t begin, std::size_t end) {
  std::vector<CostedText> pieces;
  for (std::size_t at = begin; at < end; ++at) {
    const bool copied = analysis.bytes[at].questions == 0;
    if (pieces.empty() || !(copied || cm::is_alphanumeric(analysis.block[at])))
      pieces.emplace_back();
    pieces.back().text += analysis.block[at];
    pieces.back().bits += static_cast<float>(analysis.bytes[at].cost) / cm::kBit;
  }
  return pieces;
}

/// Where a token ends in the spans' text, and its cost.
struct Cut {
  std::size_t end;
  float bits;
};

/// The transforms may have changed the text, so each token is looked for near the one before. One
/// that is not found counts with the next.
std::vector<Cut> locate_tokens(const BlockEncoder& encoder, std::string_view text) {
  constexpr std::size_t kNear = 3;
  std::vector<Cut> cuts;
  std::size_t at = 0;
  std::size_t misses = 0;
  float bits = 0;
  for (std::size_t i = 0; i < encoder.tokens().size(); ++i) {
    std::string_view piece = piece_of(encoder, i);
    bits += encoder.costs()[i];
    if (piece.size() > 1 && piece[0] == ' ') piece.remove_prefix(1);  // It may be a line end there.
    const std::size_t reach = kNear + (piece.size() < 4 ? 0 : 64 * misses);
    const std::size_t found = text.substr(at, reach + piece.size()).find(piece);
    misses = found == std::string_view::npos ? misses + 1 : 0;
    if (misses > 0) continue;
    at += found + piece.size();
    if (at == text.size() || !is_continuation(text[at]))
      cuts.push_back({at, std::exchange(bits, 0)});
  }
  cuts.push_back({text.size(), bits});
  return cuts;
}

void add_routed(const Trial& trial, const cm::Analysis& analysis, std::uint64_t start,
                std::vector<ExplainedSpan>& spans) {
  std::size_t done = 0;  // In the analysed block, which may have been narrowed.
  const auto add_up_to = [&](std::size_t end, CodedBy coded_by, std::vector<CostedText> pieces) {
    const std::size_t size = widen(analysis.block.substr(done, end - done), trial.narrowing).size();
    spans.push_back({coded_by, start, size, std::move(pieces)});
    start += size;
    done = end;
  };
  const auto add_context_up_to = [&](std::size_t end) {
    if (end > done) add_up_to(end, CodedBy::kContextModel, words_of(analysis, done, end));
  };
  const std::vector<Cut> cuts = locate_tokens(*trial.encoder, trial.span_text);
  auto cut = cuts.begin();
  std::size_t at = 0;  // In the spans' text.
  for (const auto [begin, end] : trial.spans) {
    add_context_up_to(begin);
    std::vector<CostedText> pieces;
    const std::size_t text_end = at + (end - begin);
    const std::size_t line_end = text_end + (analysis.block[end - 1] == '\n' ? 0 : 1);
    for (bool more = true; more;) {
      const bool whole = cut != cuts.end() && cut->end <= line_end;
      const std::size_t to = whole ? std::min(cut->end, text_end) : text_end;
      if (to > at) pieces.push_back({trial.span_text.substr(at, to - at)});
      if (whole && !pieces.empty()) pieces.back().bits += cut->bits;
      at = to;
      more = whole;
      if (whole) ++cut;
    }
    at = line_end;
    add_up_to(end, CodedBy::kLanguageModel, std::move(pieces));
  }
  add_context_up_to(analysis.block.size());
}

void add_block(const Block& block, const Trial& trial, std::vector<ExplainedSpan>& spans) {
  if (block.size == 0) return;
  const std::uint64_t start = block.place.position;
  if (block.uses_context() && trial.analysis) {
    const cm::Analysis& analysis = *trial.analysis;
    if (block.uses_model()) return add_routed(trial, analysis, start, spans);
    return spans.push_back(
        {CodedBy::kContextModel, start, block.size, words_of(analysis, 0, analysis.block.size())});
  }
  const CodedBy coded_by = block.uses_model()                 ? CodedBy::kLanguageModel
                           : block.kind == Block::Kind::kZstd ? CodedBy::kZstd
                                                              : CodedBy::kStored;
  ExplainedSpan& span = spans.emplace_back(ExplainedSpan{coded_by, start, block.size});
  if (trial.encoder && trial.spans.empty()) {
    span.pieces = tokens_of_block(trial);
  } else {
    span.pieces.push_back({.bits = 8 * static_cast<float>(block.payload.size())});
  }
}

}  // namespace

inline namespace abi3 {

std::vector<ExplainedSpan> explain(Context& context, std::string_view bytes) {
  Runtime& runtime = runtime_of(context);
  if (!runtime.models.has_model() && !runtime.models.has_context_model()) {
    throw Error(ErrorCode::kInvalidOption, "there are no tokens without a model; choose one");
  }
  runtime.progress.restart();
  if (runtime.options.message)
    return {{.bytes = bytes.size(), .pieces = explain_message(runtime, bytes)}};
  std::vector<ExplainedSpan> spans;
  Packer packer(
      runtime, [](std::string_view /*archive*/) {}, nullptr);
  packer.watch([&](const Block& block, const Trial& trial) { add_block(block, trial, spans); });
  packer.feed(bytes);
  packer.close();
  encode(runtime, std::array{&packer});
  packer.failure.rethrow();
  return spans;
}

}  // namespace abi3
}  // namespace driftzip
