// The extension module driftzip._core. The package's Python files give it its shape.
#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "driftzip/archive.hpp"
#include "driftzip/driftzip.hpp"
#include "driftzip/resume.hpp"
#include "driftzip/sharding.hpp"
#include "platform/input.hpp"
#include "platform/machine.hpp"

namespace nb = nanobind;

namespace driftzip {
namespace {

using Settable = std::map<std::string, std::string>;

std::string_view view(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }
nb::bytes to_bytes(const std::string& bytes) { return nb::bytes(bytes.data(), bytes.size()); }

Stream::Direction direction_of(bool decompress) {
  return decompress ? Stream::Direction::kDecompress : Stream::Direction::kCompress;
}

/// Runs `work` without the GIL. It may read `bytes` objects, which cannot change.
template <class Work>
auto unlocked(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

Options make_options(const Settable& settings, const nb::bytes& prime, nb::handle progress) {
  Options options{.prime = std::string(view(prime))};
  for (const auto& [name, value] : settings) options.set(name, value);
  // Python's signal handlers run here. What they raise waits until the library has unwound.
  options.cancelled = [] {
    const nb::gil_scoped_acquire acquire;
    return PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0;
  };
  if (options.lines) {
    options.warning = [](std::string_view line) {
      const nb::gil_scoped_acquire acquire;
      if (PyErr_WarnEx(PyExc_RuntimeWarning, std::string(line).c_str(), 1) != 0)
        throw Error(ErrorCode::kCancelled, "cancelled");
    };
  }
  if (progress.is_none()) return options;
  // Borrowed: the Python wrapper holds the callback, where the garbage collector can see it.
  options.progress = [progress](const Progress& at) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_Occurred() != nullptr) return;
    try {
      progress(at.done, at.total);
    } catch (nb::python_error& error) {
      error.restore();
      throw Error(ErrorCode::kCancelled, "cancelled");
    }
  };
  return options;
}

/// Output waits here until it is asked for, so that an exception in Python cannot drop any.
class BufferedStream {
 public:
  BufferedStream(Context& context, Stream::Direction direction, Range range)
      : stream_(
            context, direction, [this](std::string_view bytes) { output_ += bytes; }, range) {}

  void write(const nb::bytes& bytes) {
    run([this, input = view(bytes)] { stream_.write(input); });
  }
  void flush() {
    run([this] { stream_.flush(); });
  }
  void finish() {
    run([this] { stream_.finish(); });
    ended_ = true;
  }

  /// Makes a stream that fails end its frame, with all that it was given.
  void keep_input_on_failure() { keeps_input_ = true; }
  void finish_without_model() {
    if (!std::exchange(ended_, true)) stream_.finish_without_model();
  }

  nb::bytes take() { return to_bytes(std::exchange(output_, {})); }

  /// Gives the output to a file's `write`, which may take only a part, or return None for all.
  void send(const nb::callable& write) {
    torn_ = true;
    while (!output_.empty()) {
      const nb::object count = write(to_bytes(output_));
      const std::size_t taken = nb::isinstance<nb::int_>(count) ? nb::cast<std::size_t>(count) : 0;
      output_.erase(0, taken > 0 ? taken : output_.size());
    }
    torn_ = false;
  }

  [[nodiscard]] bool has_output() const { return !output_.empty(); }
  [[nodiscard]] bool ended() const { return ended_; }
  [[nodiscard]] bool torn() const { return torn_; }

 private:
  template <class Step>
  void run(const Step& step) {
    const nb::gil_scoped_release release;
    try {
      step();
    } catch (...) {
      if (keeps_input_) finish_without_model();
      throw;
    }
  }

  std::string output_;
  Stream stream_;
  bool keeps_input_ = false;
  bool ended_ = false;
  bool torn_ = false;  ///< The file's `write` has raised.
};

/// A cluster job's partial file.
struct ClusterResumption {
  ClusterResumption(Options options, bool decompress, const std::string& source_name,
                    const std::string& output_name)
      : context(std::move(options)),
        source(source_name, false),
        resumption(context, direction_of(decompress), source.at_any_offset("resumed"),
                   output_name) {}

  Context context;
  Input source;
  Resumption resumption;
};

nb::object to_exception(const Error& error) {
  const nb::object make = nb::module_::import_("driftzip._errors").attr("error_for");
  return make(error.what(), static_cast<int>(error.code()));
}

void translate(const std::exception_ptr& thrown, void* /*unused*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    if (PyErr_Occurred() != nullptr) return;  // Ctrl-C, or what a callback raised.
    const nb::object raised = to_exception(error);
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
  }
}

/// For each input, its output and its exception or None.
nb::list code_each(Context& context, bool decompress, const std::vector<nb::bytes>& inputs) {
  std::vector<std::string_view> views(inputs.size());
  std::ranges::transform(inputs, views.begin(), view);
  const auto code = [&] {
    return decompress ? context.decompress_each(views) : context.compress_each(views);
  };
  nb::list results;
  for (const Outcome& outcome : unlocked(code)) {
    const std::optional<Error>& error = outcome.error;
    results.append(
        nb::make_tuple(to_bytes(outcome.bytes), error ? to_exception(*error) : nb::none()));
  }
  return results;
}

void bind_coding(nb::module_& module) {
  using Span = std::pair<std::uint64_t, std::uint64_t>;
  nb::class_<Context>(module, "Context")
      .def(
          "__init__",
          [](Context* self, const Settable& settings, const nb::bytes& prime, nb::handle progress) {
            new (self) Context(make_options(settings, prime, progress));
          },
          nb::arg(), nb::arg(), nb::arg().none())
      .def("code_each", code_each);
  nb::class_<BufferedStream>(module, "Stream")
      .def(
          "__init__",
          [](BufferedStream* self, Context& context, bool decompress, std::optional<Span> span) {
            const Range range = span ? Range{span->first, span->second} : context.options().range;
            new (self) BufferedStream(context, direction_of(decompress), range);
          },
          nb::arg(), nb::arg(), nb::arg().none(), nb::keep_alive<1, 2>())
      .def("write", &BufferedStream::write)
      .def("flush", &BufferedStream::flush)
      .def("finish", &BufferedStream::finish)
      .def("keep_input_on_failure", &BufferedStream::keep_input_on_failure)
      .def("finish_without_model", &BufferedStream::finish_without_model)
      .def("take", &BufferedStream::take)
      .def("send", &BufferedStream::send)
      .def("has_output", &BufferedStream::has_output)
      .def("ended", &BufferedStream::ended)
      .def("torn", &BufferedStream::torn);
}

void bind_scanner(nb::module_& module) {
  nb::class_<Scanner>(module, "Scanner")
      .def("__init__", [](Scanner* self, bool bare,
                          bool base64) { new (self) Scanner({.bare = bare, .base64 = base64}); })
      .def("salvage", &Scanner::skip_damage)
      .def("feed", [](Scanner& self, const nb::bytes& bytes) { self.feed(view(bytes)); })
      .def("close", &Scanner::close)
      .def("next",
           [](Scanner& self) -> nb::object {
             const std::optional<BlockInfo> block = self.next();
             if (!block) return nb::none();
             return nb::make_tuple(block->position, block->original_bytes, block->opens_group,
                                   block->ends_frame);
           })
      .def("passed_damage", [](Scanner& self) { return self.take_damage().has_value(); })
      .def("frame_ending", [](const Scanner& self) { return to_bytes(self.frame_ending()); })
      .def("offset", &Scanner::offset)
      .def("at_frame_end", &Scanner::at_frame_end);
}

void bind_sharding(nb::module_& module) {
  nb::class_<Joiner>(module, "Joiner")
      .def(nb::init<>())
      .def("add", [](Joiner& self, const nb::bytes& archive, const nb::bytes& original, bool last) {
        return to_bytes(self.add(view(archive), view(original), last));
      });
  nb::class_<Splitter>(module, "Splitter")
      .def(nb::init<std::uint64_t>())
      .def("feed", [](Splitter& self, const nb::bytes& bytes) { self.feed(view(bytes)); })
      .def("close", &Splitter::close)
      .def("next", [](Splitter& self) -> nb::object {
        const std::optional<Shard> shard = self.next();
        if (!shard) return nb::none();
        return nb::make_tuple(to_bytes(shard->blocks), to_bytes(shard->archive));
      });
  nb::class_<Assembler>(module, "Assembler")
      .def("__init__",
           [](Assembler* self, const Settable& settings, const nb::bytes& prime,
              std::uint64_t done) {
             new (self) Assembler(make_options(settings, prime, nb::none()), done);
           })
      .def(
          "add",
          [](Assembler& self, const nb::bytes& block, const std::optional<nb::bytes>& decoded) {
            std::optional<std::string> bytes;
            if (decoded) bytes = view(*decoded);
            return to_bytes(unlocked([&, input = view(block)] { return self.add(input, bytes); }));
          },
          nb::arg(), nb::arg().none());
}

void bind_resumption(nb::module_& module) {
  using Self = ClusterResumption;
  nb::class_<Self>(module, "Resumption")
      .def("__init__",
           [](Self* self, const Settable& settings, const nb::bytes& prime, bool decompress,
              const nb::bytes& source, const nb::bytes& output) {
             new (self) Self(make_options(settings, prime, nb::none()), decompress,
                             std::string(view(source)), std::string(view(output)));
           })
      .def("done", [](const Self& self) { return self.resumption.kept().original_bytes; })
      .def("archive_done", [](const Self& self) { return self.resumption.kept().archive_bytes; })
      .def("whole", [](const Self& self) { return self.resumption.kept().whole; })
      .def("has_output", [](const Self& self) { return self.resumption.size() > 0; })
      .def("joiner", [](const Self& self) { return self.resumption.joiner(); })
      .def("write", [](Self& self, const nb::bytes& bytes) { self.resumption.append(view(bytes)); })
      .def("copy_to",
           [](const Self& self, const nb::callable& write) {
             self.resumption.copy_to(
                 [&](std::string_view piece) { write(nb::bytes(piece.data(), piece.size())); });
           })
      .def("discard", [](Self& self) { self.resumption.discard(); });
}

}  // namespace
}  // namespace driftzip

NB_MODULE(_core, module) {
  nb::set_leak_warnings(false);  // Worker threads hold their contexts until the process ends.
  nb::register_exception_translator(driftzip::translate);
  module.attr("version") = driftzip::version();
  module.attr("BLOCK_SIZE") = driftzip::max_block_size();
  module.attr("GROUP_SIZE") = driftzip::group_size();
  module.attr("DEFAULT_LEVEL") = driftzip::kDefaultLevel;
  module.def("parse_size", [](const std::string& text) {
    driftzip::Options options;
    options.set("group", text);
    return options.group;
  });
  module.def("usable_cores", [] { return driftzip::usable_threads(0); });
  module.def("usable_memory", [] { return driftzip::usable_memory(); });
  driftzip::bind_coding(module);
  driftzip::bind_scanner(module);
  driftzip::bind_sharding(module);
  driftzip::bind_resumption(module);
}
