#include "inspect/explain.hpp"

#include <algorithm>

#include "base/utf8.hpp"
#include "codec/encode/readings.hpp"
#include "codec/encode/window_batches.hpp"
#include "codec/message/message_codec.hpp"

namespace driftzip {
namespace {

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

}  // namespace

std::vector<CostedText> explain(Runtime& runtime, std::string_view bytes) {
  if (!runtime.models.has_model()) {
    throw Error(ErrorCode::kInvalidOption, "there are no tokens without a model; choose one");
  }
  runtime.progress.restart();
  if (runtime.options.message) return explain_message(runtime, bytes);
  const LoadedModel loaded = runtime.models.chosen();
  const Settings settings = runtime.chosen_settings(bytes.size());
  const Vocabulary& vocabulary = loaded.model->vocabulary(settings.rules().token_rules);
  const std::unique_ptr<TokenHistory> history =
      first_history(runtime.options, *loaded.model, settings);
  std::vector<CostedText> pieces;
  for (std::size_t at = 0; at < bytes.size(); at += kMaxBlockBytes) {
    const std::string_view block_bytes = bytes.substr(at, kMaxBlockBytes);
    ModelText parts = likeliest_reading(runtime, loaded, read_text(block_bytes, runtime.options));
    const std::string wrapped = with_line_breaks(parts, settings.rules().transforms);

    BlockEncoder encoder(runtime, loaded, settings, *history, std::move(parts), block_bytes.size());
    encode_tokens(runtime, std::array{&encoder});
    encoder.failure.rethrow();
    std::string_view shown = wrapped;
    for (std::size_t i = 0; i < encoder.tokens().size(); ++i) {
      if (pieces.empty() || shown.empty() || !is_continuation(shown[0])) pieces.emplace_back();
      pieces.back().text += take(shown, vocabulary.piece(encoder.tokens()[i]));
      pieces.back().bits += encoder.costs()[i];
    }
    history->remember(encoder.tokens());
  }
  return pieces;
}

}  // namespace driftzip
