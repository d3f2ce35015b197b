#include "cm/context_model.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <optional>

#include "cm/binary_coder.hpp"
#include "cm/payload_model.hpp"
#include "cm/predictor.hpp"
#include "cm/priors.hpp"
#include "driftzip/error.hpp"

namespace driftzip::cm {
namespace {

[[noreturn]] void fail() {
  throw Error(ErrorCode::kDamaged,
              "a block of the context model does not decode; the archive is damaged");
}

/// Writes a payload. It takes the steps that BlockReader takes.
class BlockWriter {
 public:
  BlockWriter(const Analysis& analysis, std::span<const Span> spans)
      : analysis_(analysis), spans_(spans), model_(!spans.empty()) {}

  std::string write() {
    const std::size_t size = analysis_.block.size();
    while (at_ < size) {
      if (record().copying) {
        const std::size_t from = at_;
        while (at_ < next_start() && record().questions == 0) ++at_;
        model_.code_copy(coder_, size - from, at_ - from);
        if (at_ == size) break;
        if (!spans_.empty()) model_.code_start_after_copy(coder_, at_ == next_start());
      } else if (!spans_.empty()) {
        model_.code_start(coder_, record().cue, at_ == next_start());
      }
      if (at_ == next_start()) {
        write_piece();
      } else {
        write_byte();
      }
    }
    return coder_.finish();
  }

 private:
  [[nodiscard]] const ByteRecord& record() const { return analysis_.bytes[at_]; }
  [[nodiscard]] std::size_t next_start() const {
    return spans_.empty() ? analysis_.block.size() : std::max(spans_.front().begin, at_);
  }

  void pass_byte() { question_ += analysis_.bytes[at_++].questions; }

  void write_byte() {
    const auto byte = static_cast<std::uint8_t>(analysis_.block[at_]);
    for (std::size_t i = 0; i < record().questions; ++i) {
      const Question& question = analysis_.questions[question_ + i];
      model_.code_answer(coder_, record().cue, question, question.answer_for(byte));
    }
    model_.end_byte();
    pass_byte();
  }

  void write_piece() {
    const std::size_t from = at_;
    const std::size_t end = spans_.front().end;
    assert(from < end && end <= analysis_.block.size());
    while (at_ < end && analysis_.block[at_] != '\n') pass_byte();
    const bool line_end = at_ < end;
    if (at_ > from && at_ < analysis_.block.size()) {
      model_.code_line_end(coder_, record().copying ? nullptr : &record().cue, line_end);
    }
    if (line_end) pass_byte();
    model_.end_piece(line_end);
    if (at_ == end) spans_ = spans_.subspan(1);
  }

  const Analysis& analysis_;
  std::span<const Span> spans_;  ///< Those not yet finished.
  PayloadModel model_;
  BinaryEncoder coder_;
  std::size_t at_ = 0;
  std::size_t question_ = 0;
};

class BlockReader {
 public:
  BlockReader(Predictor& predictor, std::string_view payload, std::size_t size,
              std::string_view span_text)
      : predictor_(predictor),
        size_(size),
        text_(span_text),
        model_(!span_text.empty()),
        coder_(payload) {}

  std::string read() {
    block_.reserve(size_);
    while (left() > 0) {
      bool starts = false;
      if (predictor_.byte_to_copy()) {
        const std::size_t length = model_.code_copy(coder_, left(), 0);
        if (length > left()) fail();
        for (std::size_t i = 0; i < length; ++i) {
          take(static_cast<char>(predictor_.byte_to_copy().value_or(0)));
        }
        if (left() == 0) break;
        starts = !text_.empty() && model_.code_start_after_copy(coder_, false);
      } else if (!text_.empty()) {
        starts = model_.code_start(coder_, predictor_.cue(), false);
      }
      if (starts) {
        read_piece();
      } else {
        read_byte();
      }
    }
    if (!text_.empty()) fail();
    return std::move(block_);
  }

  [[nodiscard]] const std::vector<Span>& spans() const { return spans_; }

 private:
  [[nodiscard]] std::size_t left() const { return size_ - block_.size(); }

  void take(char byte) {
    predictor_.learn(static_cast<std::uint8_t>(byte));
    block_.push_back(byte);
  }

  void read_byte() {
    const Cue cue = predictor_.cue();
    std::optional<std::uint8_t> byte;
    while (!byte) {
      byte = predictor_.answer(model_.code_answer(coder_, cue, predictor_.question(), false));
    }
    model_.end_byte();
    block_.push_back(static_cast<char>(*byte));
  }

  void read_piece() {
    const std::size_t length = text_.find('\n');
    if (length > left()) fail();
    if (spans_.empty() || spans_.back().end != block_.size()) spans_.push_back({block_.size(), 0});
    for (const char byte : text_.substr(0, length)) take(byte);
    text_.remove_prefix(length + 1);
    bool line_end = length == 0;
    if (length > 0 && left() > 0) {
      const bool copying = predictor_.byte_to_copy().has_value();
      const Cue cue = copying ? Cue() : predictor_.cue();
      line_end = model_.code_line_end(coder_, copying ? nullptr : &cue, false);
    }
    if (line_end) take('\n');
    model_.end_piece(line_end);
    spans_.back().end = block_.size();
  }

  Predictor& predictor_;
  std::size_t size_;
  std::string_view text_;  ///< The pieces not yet placed.
  PayloadModel model_;
  BinaryDecoder coder_;
  std::string block_;
  std::vector<Span> spans_;
};

const Shape& shape_of(Strength strength) {
  return strength == Strength::kFast ? kFastShape : kFullShape;
}

}  // namespace

ContextModel::ContextModel(Strength strength)
    : predictor_(std::make_unique<Predictor>(
          shape_of(strength), strength == Strength::kFast ? fast_priors() : full_priors())) {}
ContextModel::ContextModel(ContextModel&&) noexcept = default;
ContextModel& ContextModel::operator=(ContextModel&&) noexcept = default;
ContextModel::~ContextModel() = default;

Analysis ContextModel::analyse(std::string_view block) {
  assert(history_bytes() + block.size() <= kMaxHistory);
  Analysis analysis{.block = std::string(block), .bytes = std::vector<ByteRecord>(block.size())};
  for (std::size_t at = 0; at < block.size(); ++at) {
    const auto byte = static_cast<std::uint8_t>(block[at]);
    ByteRecord& record = analysis.bytes[at];
    const std::optional<std::uint8_t> expected = predictor_->byte_to_copy();
    record.copying = expected.has_value();
    if (expected == byte) {
      predictor_->copy();
      continue;
    }
    record.cue = predictor_->cue();
    for (bool settled = false; !settled; ++record.questions) {
      const Question& question = analysis.questions.emplace_back(predictor_->question());
      const bool yes = question.answer_for(byte);
      record.cost += static_cast<std::uint32_t>(cost_of(question.logit, yes));
      settled = predictor_->answer(yes).has_value();
    }
    analysis.cost += record.cost;
  }
  return analysis;
}

void ContextModel::learn(std::string_view block) {
  assert(history_bytes() + block.size() <= kMaxHistory);
  for (const char byte : block) predictor_->learn(static_cast<std::uint8_t>(byte));
}

void ContextModel::skip(std::string_view block) {
  assert(history_bytes() + block.size() <= kMaxHistory);
  predictor_->skip(block);
}

std::string ContextModel::decode(std::string_view payload, std::size_t size,
                                 std::string_view span_text, std::vector<Span>* spans) {
  if (size > kMaxHistory - history_bytes()) fail();
  BlockReader reader(*predictor_, payload, size, span_text);
  std::string block = reader.read();
  if (spans != nullptr) *spans = reader.spans();
  return block;
}

std::size_t ContextModel::history_bytes() const { return predictor_->history_size(); }
std::size_t ContextModel::modelled_bytes() const { return predictor_->modelled_bytes(); }

std::string encode(const Analysis& analysis, std::span<const Span> spans) {
  return BlockWriter(analysis, spans).write();
}

std::string span_text(std::string_view block, std::span<const Span> spans) {
  std::string text;
  for (const Span& span : spans) {
    text += block.substr(span.begin, span.end - span.begin);
    if (!text.ends_with('\n')) text += '\n';
  }
  return text;
}

std::uint64_t memory_needed(Strength strength, std::uint64_t history_bytes) {
  const Shape& shape = shape_of(strength);
  const std::uint64_t bytes = std::min<std::uint64_t>(history_bytes, ContextModel::kMaxHistory);
  const auto table = [](std::uint64_t entries, std::uint64_t most) {
    return std::min(std::bit_ceil(entries), most);
  };
  // A byte takes at most one new slot for each context, and each question one new counter.
  const std::uint64_t questions = (1 + Alphabet::kMaxDepth) * bytes;
  const std::uint64_t buckets = table(bytes * shape.slots / 2 + 1, SlotTable::kMaxBuckets);
  const std::uint64_t words = table(4 * questions * shape.counters, Predictor::kMaxCounters) +
                              table(8 * bytes, Matches::kMaxIndex) +
                              table(bytes / 4, History::kMaxIndex);
  const std::uint64_t weights = std::min<std::uint64_t>(questions, Mixer::kChoices) * shape.mixers *
                                Predictor::input_count(shape);
  constexpr std::uint64_t kAtFirst = 3 << 20;
  // The history's old and new buffers exist side by side as it doubles.
  const std::uint64_t history = 3 * std::bit_ceil(bytes) / 2;
  const std::uint64_t tables = buckets * sizeof(SlotTable::Bucket) + 4 * (words + weights);
  return kAtFirst + history + tables + tables / 32;
}

}  // namespace driftzip::cm
