#include "tools/cli/scenario/scenario.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/ascii.h>
#include <absl/strings/str_cat.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>
#include <optional>
#include <system_error>

#include "tools/cli/scenario/line_reader.h"
#include "tools/cli/scenario/words.h"
#include "tools/cli/text/input_file.h"

namespace ftgc::cli {
namespace {

using Verb = Action::Verb;

struct StepForm {
  std::string_view name;
  Verb verb;
  std::string_view operands;
};
constexpr std::array<StepForm, 11> kStepForms{{{"node", Verb::node, " ID [finalizer|resurrect]"},
                                               {"weak", Verb::weak, " ID TARGET [callback]"},
                                               {"link", Verb::link, " A B..."},
                                               {"unlink", Verb::unlink, " A B"},
                                               {"hold", Verb::hold, " A B"},
                                               {"drop", Verb::drop, " ID..."},
                                               {"thread", Verb::thread, " N"},
                                               {"exit", Verb::exit, " N"},
                                               {"show", Verb::show, ""},
                                               {"collect", Verb::collect, ""},
                                               {"settle", Verb::settle, ""}}};

// `parse_scenario` adds the file and the line.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... cause) {
  throw std::runtime_error(absl::StrCat(cause...));
}

bool spells(std::string_view word, std::string_view lower_case) {
  return std::ranges::equal(word, lower_case, {}, [](char letter) {
    return absl::ascii_tolower(static_cast<unsigned char>(letter));
  });
}

const StepForm& form_named(std::string_view word) {
  for (const StepForm& form : kStepForms) {
    if (spells(word, form.name)) return form;
  }
  std::string names;
  for (const StepForm& form : kStepForms) names.append(names.empty() ? "" : ", ").append(form.name);
  refuse("unknown step ", quote(word), "; the steps are ", names);
}

// Gives each running thread a slot, which a later thread may take once it has ended.
class ThreadSlots {
 public:
  std::uint32_t switch_to(std::uint64_t thread) {
    auto slot = std::ranges::find(threads_, std::optional(thread));
    if (slot == threads_.end()) slot = std::find(threads_.begin(), threads_.end(), std::nullopt);
    if (slot == threads_.end()) {
      if (threads_.size() == kMaxThreads) {
        refuse("thread ", thread, " is past the limit of ", kMaxThreads, " threads at once");
      }
      slot = threads_.emplace(slot);
    }
    *slot = current_ = thread;
    return static_cast<std::uint32_t>(slot - threads_.begin());
  }

  std::uint32_t end(std::uint64_t thread) {
    if (thread == 0) refuse("thread 0 is the main thread, which cannot exit");
    if (thread == current_) refuse("thread ", thread, " is the current thread; switch away first");
    const auto slot = std::ranges::find(threads_, std::optional(thread));
    if (slot == threads_.end()) refuse("thread ", thread, " is not running");
    slot->reset();
    return static_cast<std::uint32_t>(slot - threads_.begin());
  }

 private:
  std::vector<std::optional<std::uint64_t>> threads_{std::uint64_t{0}};
  std::uint64_t current_ = 0;
};

class Parser {
 public:
  Parser(Scenario& scenario, std::size_t memory) : scenario_(scenario), memory_(memory) {}

  void parse_line(std::string_view text, std::size_t number) {
    constexpr std::uint32_t kMaxLines = std::numeric_limits<std::uint32_t>::max();
    if (number > kMaxLines) refuse("the file is past the limit of ", kMaxLines, " lines");
    line_ = static_cast<std::uint32_t>(number);
    words_ = Words(text);
    bytes_without_step_ = words_.empty() ? bytes_without_step_ + text.size() + 1 : 0;
    if (bytes_without_step_ > kMaxBytesWithoutStep) {
      refuse("the text is past the limit of ", kMaxBytesWithoutStep >> 20U, " MiB without a step");
    }
    if (words_.empty()) return;
    form_ = &form_named(words_.take());
    parse_operands();
    if (!words_.empty()) refuse("unexpected ", quote(words_.take()), usage());
  }

 private:
  void parse_operands() {
    switch (form_->verb) {
      case Verb::node: {
        const std::uint64_t id = take_number("id");
        return add(define(id, take_flag("finalizer")   ? ObjectKind::finalizer
                              : take_flag("resurrect") ? ObjectKind::resurrect
                                                       : ObjectKind::node));
      }
      case Verb::weak: {
        const std::uint64_t id = take_number("id");
        const ObjectIndex target = take_node();
        const bool callback = take_flag("callback");
        return add(define(id, callback ? ObjectKind::weak_with_callback : ObjectKind::weak),
                   target);
      }
      case Verb::link:
      case Verb::unlink:
      case Verb::hold: {
        const ObjectIndex source = take_node();
        do {
          add(source, take_object());
        } while (form_->verb == Verb::link && !words_.empty());
        return;
      }
      case Verb::drop:
        do {
          add(take_object());
        } while (!words_.empty());
        return;
      case Verb::thread:
        return add(threads_.switch_to(take_number("thread number")));
      case Verb::exit:
        return add(threads_.end(take_number("thread number")));
      case Verb::show:
      case Verb::collect:
      case Verb::settle:
        return add();
    }
  }

  [[nodiscard]] std::string usage() const {
    return std::string("; write '").append(form_->name).append(form_->operands).append("'");
  }

  std::uint64_t take_number(const char* role) {
    if (words_.empty()) refuse("missing ", role, usage());
    const std::string_view word = words_.take();
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
    if (end != word.data() + word.size())
      refuse(role, " ", quote(word), " is not a non-negative integer", usage());
    if (error != std::errc() || number > kMaxId) {
      refuse(role, " ", quote(word), " is past the limit of ", kMaxId);
    }
    return number;
  }

  bool take_flag(std::string_view flag) {
    Words ahead = words_;
    if (!spells(ahead.take(), flag)) return false;
    words_ = ahead;
    return true;
  }

  ObjectIndex take_object() {
    const std::uint64_t id = take_number("id");
    const auto found = indices_.find(id);
    if (found == indices_.end()) refuse("id ", id, " is not rooted: no earlier step makes it");
    return found->second;
  }

  ObjectIndex take_node() {
    const ObjectIndex index = take_object();
    const ScenarioObject& object = scenario_.objects[index];
    if (is_weak(object.kind)) refuse("id ", object.id, " is a weak reference, not a node");
    return index;
  }

  ObjectIndex define(std::uint64_t id, ObjectKind kind) {
    const auto index = static_cast<ObjectIndex>(scenario_.objects.size());
    if (!indices_.emplace(id, index).second) refuse("id ", id, " already names an object");
    scenario_.objects.push_back({id, kind});
    return index;
  }

  void add(ObjectIndex a = 0, ObjectIndex b = 0) {
    if (scenario_.actions.size() == kMaxActions) {
      refuse("the file is past the limit of ", kMaxActions, " steps, edges and drops");
    }
    constexpr std::size_t kObjectBytes = 3 * sizeof(ScenarioObject);  // with its place in indices_
    if (scenario_.actions.size() * sizeof(Action) + scenario_.objects.size() * kObjectBytes >=
        memory_) {
      refuse("the steps are past the limit of ", memory_ >> 20U, " MiB of memory on this machine");
    }
    scenario_.actions.push_back({form_->verb, line_, a, b});
  }

  Scenario& scenario_;
  std::size_t memory_;
  std::size_t bytes_without_step_ = 0;
  absl::flat_hash_map<std::uint64_t, ObjectIndex> indices_;
  ThreadSlots threads_;
  std::uint32_t line_ = 0;
  Words words_{""};
  const StepForm* form_ = nullptr;
};

}  // namespace

Scenario parse_scenario(std::streambuf& text, const std::string& file, std::size_t step_memory) {
  Scenario scenario{file, {}, {}};
  Parser parser(scenario, step_memory);
  LineReader lines(text);
  try {
    while (const auto line = lines.next()) parser.parse_line(*line, lines.number());
  } catch (const std::runtime_error& error) {
    throw ScenarioError(file, lines.number(), error.what());
  }
  return scenario;
}

Scenario read_scenario(const std::string& path, const std::string& encoding) {
  return read_input(path, encoding, [](std::streambuf& text, const std::string& file) {
    return parse_scenario(text, file);
  });
}

}  // namespace ftgc::cli
