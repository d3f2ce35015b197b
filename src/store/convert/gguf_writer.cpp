#include "store/convert/gguf_writer.hpp"

#include <bit>
#include <cassert>
#include <numeric>

#include "base/cancellation.hpp"
#include "platform/files.hpp"

namespace driftzip {
namespace {

static_assert(std::endian::native == std::endian::little,
              "values are written as memory holds them");

constexpr std::uint32_t kGgufVersion = 3;
/// Progress is reported, and cancellation polled, once for so many rows.
constexpr std::size_t kRowsPerReport = 1024;

template <class Value>
std::string bytes_of(Value value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

std::string text_of(std::string_view text) {
  return bytes_of<std::uint64_t>(text.size()).append(text);
}

template <class Value, class Encode>
std::string array_of(GgufType type, std::span<const Value> values, Encode encode) {
  std::string bytes = bytes_of(type) + bytes_of<std::uint64_t>(values.size());
  for (const Value& value : values) bytes += encode(value);
  return bytes;
}

std::string padding_after(std::uint64_t size) {
  std::string zeros((kGgufAlignment - size % kGgufAlignment) % kGgufAlignment, '\0');
  return zeros;
}

std::uint64_t rows_of(const GgufWriter::Tensor& tensor) {
  return std::reduce(tensor.shape.begin() + 1, tensor.shape.end(), std::uint64_t{1},
                     std::multiplies());
}

std::uint64_t size_of(const GgufWriter::Tensor& tensor) {
  return rows_of(tensor) * tensor.row_bytes;
}

}  // namespace

void GgufWriter::add_key(const GgufKey& key) {
  keys_.append(text_of(key.name)).append(bytes_of(key.type)).append(key.value);
  ++key_count_;
}

void GgufWriter::add_text(std::string_view key, std::string_view text) {
  add_key({key, GgufType::kString, text_of(text)});
}

void GgufWriter::add_number(std::string_view key, std::uint32_t number) {
  add_key({key, GgufType::kUint32, bytes_of(number)});
}

void GgufWriter::add_float(std::string_view key, float number) {
  add_key({key, GgufType::kFloat32, bytes_of(number)});
}

void GgufWriter::add_flag(std::string_view key, bool flag) {
  add_key({key, GgufType::kBool, bytes_of(flag)});
}

void GgufWriter::add_texts(std::string_view key, std::span<const std::string> texts) {
  add_key({key, GgufType::kArray, array_of(GgufType::kString, texts, text_of)});
}

void GgufWriter::add_floats(std::string_view key, std::span<const float> numbers) {
  add_key({key, GgufType::kArray, array_of(GgufType::kFloat32, numbers, bytes_of<float>)});
}

void GgufWriter::add_token_types(std::string_view key, std::span<const TokenType> types) {
  add_key({key, GgufType::kArray, array_of(GgufType::kInt32, types, bytes_of<TokenType>)});
}

void GgufWriter::add_tensor(Tensor tensor) {
  assert(!tensor.shape.empty() && tensor.shape.size() <= 4);
  while (tensor.shape.size() > 1 && tensor.shape.back() == 1) tensor.shape.pop_back();
  tensors_.push_back(std::move(tensor));
}

std::string GgufWriter::header() const {
  std::string bytes = "GGUF" + bytes_of(kGgufVersion) + bytes_of<std::uint64_t>(tensors_.size()) +
                      bytes_of<std::uint64_t>(key_count_) + keys_;
  std::uint64_t offset = 0;
  for (const Tensor& tensor : tensors_) {
    bytes += text_of(tensor.name) + bytes_of(static_cast<std::uint32_t>(tensor.shape.size()));
    for (const std::uint64_t extent : tensor.shape) bytes += bytes_of(extent);
    bytes += bytes_of(tensor.type) + bytes_of(offset);
    offset += size_of(tensor) + padding_after(size_of(tensor)).size();
  }
  return bytes + padding_after(bytes.size());
}

void GgufWriter::write(const std::filesystem::path& path, const Options& options) const {
  Progress progress{.stage = Progress::Stage::kDownload, .converting = true};
  for (const Tensor& tensor : tensors_) progress.total += size_of(tensor);
  NewFile file(path);
  file.write(header());
  for (const Tensor& tensor : tensors_) {
    std::string bytes(tensor.row_bytes, '\0');
    for (std::size_t row = 0, rows = rows_of(tensor); row < rows; ++row) {
      tensor.make_row(row, bytes);
      file.write(bytes);
      progress.done += bytes.size();
      if ((rows - 1 - row) % kRowsPerReport != 0) continue;
      check_cancelled(options);
      if (options.progress) options.progress(progress);
    }
    file.write(padding_after(size_of(tensor)));
  }
  file.close();
}

}  // namespace driftzip
