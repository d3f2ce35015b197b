#include "cm/payload_model.hpp"

#include <span>

#include "cm/features.hpp"
#include "cm/logistic.hpp"
#include "cm/tables.hpp"

namespace driftzip::cm {
namespace {

/// Joins numbers of up to 16 bits into one context.
constexpr std::uint64_t join(std::uint64_t a, std::uint64_t b, std::uint64_t c = 0,
                             std::uint64_t d = 0) {
  return a | b << 16 | c << 32 | d << 48;
}

/// A logit in whole nats, from 0 to 21.
unsigned level_of(const Question& question) {
  return static_cast<unsigned>(question.logit + kMaxLogit) / 256;
}

}  // namespace

int PayloadModel::predict(Kind kind, int prior, std::initializer_list<std::uint64_t> contexts) {
  kind_ = kind;
  count_ = 0;
  int sum = 0;
  for (const std::uint64_t context : contexts) {
    Term& term = terms_[chain(chain(kind, count_), context) & (terms_.size() - 1)];
    chosen_[count_++] = &term;
    sum += term.logit;
  }
  return clamp_logit(prior + (sum >> 8));
}

// Newton's method for each term on its own, which learns rare events from their first few cases.
void PayloadModel::learn(int logit, bool yes) {
  const std::int64_t probability = squash(logit);
  const std::int64_t error = (yes ? kOne : 0) - probability;
  const auto curvature = static_cast<std::int32_t>(probability * (kOne - probability) >> 16);
  // Rare events need large steps. Answers are many, and their logits nearly right already.
  const std::int64_t doubt = (kind_ == kAnswer ? 32 : kind_ == kStart ? 5 : 4) * (kOne / 4);
  const std::int64_t gain = (kind_ == kAnswer ? 8 : kind_ == kStart ? 10 : 16) * (kOne / 16);
  for (Term* const term : std::span(chosen_).first(count_)) {
    term->evidence = std::min(term->evidence + curvature, 256 * kOne);
    const auto change = static_cast<std::int32_t>(error * gain / (doubt + term->evidence));
    term->logit = std::clamp(term->logit + change, -16 * kOne, 16 * kOne);
  }
}

int PayloadModel::predict_start(const Cue& cue) {
  const unsigned since = since_ < 4 ? since_ : std::bit_width(since_) + 1;
  const unsigned within_word = is_alphanumeric(cue.last) ? 1 : 0;
  const unsigned goes_on = since_ == 0 ? 1 : 0;
  const int prior = -850 - 128 * std::max(cue.level - 11, 0) - (within_word != 0 ? 1200 : 0);
  return predict(kStart, since_ == 0 ? 0 : prior,
                 {join(within_word, cue.level), join(cue.last, goes_on), join(cue.classes, goes_on),
                  join(cue.field, cue.depth, within_word), join(cue.skeleton, 0),
                  join(since, within_word), join(cue.misses, cue.match, within_word),
                  join(kClassOf[cue.favourite], kClassOf[cue.last], cue.level / 2),
                  join(cue.field, cue.depth, cue.level, within_word)});
}

int PayloadModel::predict_line_end(const Cue* cue) {
  if (cue == nullptr) return predict(kLineEndInCopy, 0, {0});
  const unsigned expected = cue->favourite == '\n' ? 1 : 0;
  return predict(kLineEnd, 0,
                 {0, expected, join(expected, cue->level), cue->field, cue->last, cue->favourite});
}

int PayloadModel::predict_answer(const Cue& cue, const Question& question) {
  const bool guess = question.stage <= kGuess;
  const unsigned asked = guess ? question.name : 256 + question.name;
  const unsigned kind = guess ? unsigned{kClassOf[question.name]} : asked;
  const unsigned level = level_of(question);
  if (since_ == 1) {
    // A piece seldom ends within a word.
    const bool word = guess ? question.last < kLettersEnd
                            : question.last + 1 == kDigitsEnd || question.last + 1 == kLettersEnd;
    return predict(
        kAnswerAfterPiece, question.logit - (word ? 600 : 0),
        {kind, asked, join(asked, cue.field), join(asked, cue.last), join(question.stage, level)});
  }
  return predict(kAnswer, question.logit,
                 {join(question.stage, level, kClassOf[cue.last]), join(kind, cue.classes % 64),
                  join(kind, cue.field, cue.depth), join(question.stage, cue.misses, level / 2)});
}

}  // namespace driftzip::cm
