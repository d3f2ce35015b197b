#include "predict/message_predictor.hpp"

#include <algorithm>
#include <string>

#include "base/simd.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kOpening =
#include "predict/message_opening.inc"
    ;

constexpr int kMostTokens = 1024;
/// The share of a line end's probability that stays with it, for messages of several lines.
constexpr float kLineGoesOn = 1.0F / 16;
/// The end token's share of any row. It also stops a damaged stream that would run on for ever.
constexpr float kSuddenEnd = 1.0F / 256;
/// The same after a line end, as `echo` leaves one.
constexpr float kEndAfterLine = 0.5F;

bool is_line_end(char byte) { return byte == '\n' || byte == '\r'; }

}  // namespace

MessagePredictor::MessagePredictor(const Vocabulary& vocabulary, Token start, int trained_context,
                                   std::string_view prime)
    : vocabulary_(vocabulary),
      most_tokens_(std::min(kMostTokens, trained_context / 2)),
      opening_{start} {
  std::string text(prime.empty() ? kOpening : prime);
  if (!text.ends_with('\n')) text += '\n';
  const std::vector<Token> tokens = vocabulary.merge(text);
  const auto kept = std::span(tokens).last(std::min(tokens.size(), most_tokens_));
  opening_tokens_cut_ = tokens.size() - kept.size();
  opening_.insert(opening_.end(), kept.begin(), kept.end());
  for (Token token = 0; token < vocabulary.size(); ++token) {
    const std::string& piece = vocabulary.piece(token);
    if (token != start && !piece.empty() && is_line_end(piece.front())) line_ends_.push_back(token);
  }
}

void MessagePredictor::shape(std::span<const Token> before, std::span<float> row) const {
  for (const Token token : line_ends_) {
    row[end_token()] += row[token] * (1 - kLineGoesOn);
    row[token] *= kLineGoesOn;
  }
  const bool after_line = !before.empty() && is_line_end(vocabulary_.piece(before.back()).back());
  const float share = after_line ? kEndAfterLine : kSuddenEnd;
  simd::scale(row, 1 - share);
  row[end_token()] += share;
}

}  // namespace driftzip
