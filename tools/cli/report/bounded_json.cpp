#include "tools/cli/report/bounded_json.h"

#include <array>
#include <cstddef>
#include <stdexcept>
#include <string>

#include "tools/cli/report/limits.h"
#include "tools/cli/report/units.h"
#include "tools/cli/text/decoder.h"

namespace ftgc::cli {
namespace {

std::string bounded_text(std::streambuf& input) {
  std::string text;
  std::array<char, 4096> piece{};
  while (const auto size = static_cast<std::size_t>(input.sgetn(piece.data(), piece.size()))) {
    if (text.size() + size > kMaxReportBytes) {
      throw std::runtime_error("the input is larger than the limit of " +
                               bytes_text(kMaxReportBytes) + " for a report");
    }
    text.append(piece.data(), size);
  }
  // The parser would take it for the end.
  if (text.find('\0') != std::string::npos) throw std::runtime_error(kNulFault);
  return text;
}

// Builds nothing. The parser's own callback would do, but takes quadratic time on many objects.
class LimitCheck final : public Json::json_sax_t {
 public:
  bool null() override { return count(); }
  bool boolean(bool /*value*/) override { return count(); }
  bool number_integer(number_integer_t value) override { return number(value); }
  bool number_unsigned(number_unsigned_t value) override { return number(value); }
  bool number_float(number_float_t value, const string_t& /*text*/) override {
    return number(value);
  }
  bool string(string_t& text) override { return key(text) && count(); }
  bool binary(binary_t& /*bytes*/) override { return count(); }
  bool key(string_t& text) override {
    if (text.size() <= kMaxStringBytes) return true;
    throw std::runtime_error("a string is longer than the limit of " +
                             counted(kMaxStringBytes, "byte"));
  }
  bool start_object(std::size_t /*size*/) override { return enter(); }
  bool start_array(std::size_t /*size*/) override { return enter(); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }
  // The parse that follows meets the same fault, and throws.
  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const Json::exception& /*error*/) override {
    return false;
  }

 private:
  bool count() {
    if (++values_ <= kMaxValues) return true;
    throw std::runtime_error("the JSON is past the limit of " + counted(kMaxValues, "value"));
  }
  // Nothing measured is negative or this large, and charts would have to scale to it.
  template <class Number>
  bool number(Number value) {
    if (value >= 0 && static_cast<double>(value) <= 1e18) return count();
    throw std::runtime_error("the number " + Json(value).dump() +
                             " is out of range; the limits are 0 and 1e18");
  }
  bool enter() {
    if (++depth_ <= kMaxDepth) return count();
    throw std::runtime_error("the JSON is nested too deeply for a report; the limit is " +
                             counted(kMaxDepth, "level"));
  }
  bool leave() {
    --depth_;
    return true;
  }

  std::size_t values_ = 0;
  std::size_t depth_ = 0;
};

}  // namespace

std::string shortened(const std::string& cause) {
  constexpr std::size_t kFront = 240;
  constexpr std::size_t kBack = 60;
  if (cause.size() <= kFront + kBack) return cause;
  return cause.substr(0, kFront) + "..." + cause.substr(cause.size() - kBack);
}

Json read_bounded_json(std::streambuf& input) {
  const std::string text = bounded_text(input);
  LimitCheck check;
  Json::sax_parse(text, &check);
  return Json::parse(text);
}

}  // namespace ftgc::cli
