#include "tools/cli/report/svg.h"

#include <absl/strings/str_format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "tools/cli/text/printable.h"

namespace ftgc::cli {
namespace {

using absl::StrAppendFormat;
using absl::StrFormat;

// A guess that suits the usual sans-serif fonts at 12 pixels.
double width_of(const std::string& text) { return 6.8 * static_cast<double>(text.size()); }

std::string open_svg(const std::string& title, Size size) {
  return StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' width='%1$d' height='%2$d' viewBox='0 0 %1$d %2$d' "
      "role='img' aria-label='%3$s' font-family='system-ui,sans-serif' font-size='12' "
      "fill='currentColor'>\n",
      size.width, size.height, escaped(title));
}

std::string text_at(double x, double y, const char* anchor, const std::string& text) {
  return StrFormat("<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y, anchor,
                   escaped(text));
}

std::string stroke(const std::string& path, const Series& series, double width) {
  return StrFormat(
      "<path d='%s' fill='none' stroke='%s' stroke-width='%g' stroke-dasharray='%s' "
      "stroke-linejoin='round'/>\n",
      path, series.colour, width, series.dashes);
}

// Lays out a plot: the legend on top, then the grid with the axes' labels around it.
class Plotter {
 public:
  explicit Plotter(const Plot& plot) : plot_(plot), svg_(open_svg(plot.title, plot.size)) {}

  std::string draw() && {
    draw_legend();
    draw_axes();
    for (const Series& series : plot_.series) {
      svg_ += "<g class='series'>";
      plot_.marks == Plot::Marks::lines ? draw_line(series) : draw_stems(series);
      svg_ += "</g>\n";
    }
    return std::move(svg_) + "</svg>\n";
  }

 private:
  [[nodiscard]] double x_of(double value) const {
    return left_ + plot_.x.share(value) * (right_ - left_);
  }
  [[nodiscard]] double y_of(double value) const {
    return bottom_ - plot_.y.share(value) * (bottom_ - top_);
  }

  void draw_legend() {
    double x = 4;
    for (const Series& series : plot_.series) {
      svg_ += stroke(StrFormat("M%.1f 11h22", x), series, 2.5);
      svg_ += text_at(x + 27, 15, "start", series.name);
      x += 42 + width_of(series.name);
    }
  }

  void draw_axes() {
    std::string grid;
    for (const double tick : plot_.x.ticks) {
      StrAppendFormat(&grid, "M%.1f %.1fV%.1f", x_of(tick), top_, bottom_);
      svg_ += text_at(x_of(tick), bottom_ + 18, "middle", plot_.x.label(tick));
    }
    for (const double tick : plot_.y.ticks) {
      StrAppendFormat(&grid, "M%.1f %.1fH%.1f", left_, y_of(tick), right_);
      svg_ += text_at(left_ - 7, y_of(tick) + 4, "end", plot_.y.label(tick));
    }
    StrAppendFormat(&svg_, "<path d='%s' stroke='currentColor' opacity='.15'/>\n", grid);
    svg_ += text_at((left_ + right_) / 2, bottom_ + 36, "middle", plot_.x.title);
    svg_ += "<g transform='rotate(-90)'>" +
            text_at(-(top_ + bottom_) / 2, 14, "middle", plot_.y.title) + "</g>\n";
  }

  void draw_line(const Series& series) {
    std::string path;
    for (const Point& point : series.points) {
      StrAppendFormat(&path, "%c%.1f %.1f", path.empty() ? 'M' : 'L', x_of(point.x), y_of(point.y));
    }
    svg_ += stroke(path, series, 2);
    for (const Point& point : series.points) {
      StrAppendFormat(
          &svg_,
          "<circle cx='%.1f' cy='%.1f' r='2.2' fill='%s' stroke='transparent' "
          "stroke-width='8'><title>%s</title></circle>\n",
          x_of(point.x), y_of(point.y), series.colour,
          escaped(series.name + ", " + plot_.x.label(point.x) + ": " + plot_.y.label(point.y)));
    }
  }

  void draw_stems(const Series& series) {
    std::string path;
    for (const Point& point : series.points) {
      StrAppendFormat(&path, "M%.1f %.1fV%.1f", x_of(point.x), bottom_,
                      std::min(y_of(point.y), bottom_ - 1));
    }
    svg_ += stroke(path, series, 1.2);
  }

  const Plot& plot_;
  const double left_ = 84;
  const double top_ = 34;
  const double right_ = plot_.size.width - 12 - width_of(plot_.x.label(plot_.x.ticks.back())) / 2;
  const double bottom_ = plot_.size.height - 44;
  std::string svg_;
};

double total_of(const Bar& bar) {
  double total = 0;
  for (const Bar::Part& part : bar.parts) total += part.value;
  return total;
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char byte : printable(text)) {
    if (std::string_view("<>&'\"").find(byte) != std::string_view::npos) {
      StrAppendFormat(&safe, "&#%d;", static_cast<int>(byte));
    } else {
      safe += byte;
    }
  }
  return safe;
}

Axis Axis::linear(std::string title, double most, Label label, double unit) {
  most = std::max(most / unit, 1e-3);
  const double decade = std::pow(10, std::floor(std::log10(most)));
  const double step = decade * (most > 6 * decade ? 2 : most > 3 * decade ? 1 : 0.5);
  Axis axis{std::move(title), {}, std::move(label), false};
  const auto steps = static_cast<int>(std::ceil(most / step - 1e-9));
  for (int index = 0; index <= steps; ++index) axis.ticks.push_back(index * step * unit);
  return axis;
}

Axis Axis::logarithmic(std::string title, double least, double most, Label label) {
  constexpr double kSmallest = 0.01;
  const auto first = static_cast<int>(std::floor(std::log10(std::max(least, kSmallest))));
  const auto last = static_cast<int>(std::ceil(std::log10(std::max(most, kSmallest))));
  Axis axis{std::move(title), {}, std::move(label), true};
  for (int power = first; power <= std::max(last, first + 1); ++power) {
    axis.ticks.push_back(std::pow(10, power));
  }
  return axis;
}

double Axis::share(double value) const {
  const double first = ticks.front();
  const double last = ticks.back();
  value = std::clamp(value, first, last);
  return is_logarithmic ? std::log(value / first) / std::log(last / first)
                        : (value - first) / (last - first);
}

std::string draw(const Plot& plot) { return Plotter(plot).draw(); }

std::string draw(const std::string& title, int width, const std::vector<Bar>& bars,
                 const Label& label) {
  constexpr double kLeft = 108;
  constexpr double kRight = 76;
  constexpr int kPitch = 30;
  double longest = 0;
  for (const Bar& bar : bars) longest = std::max(longest, total_of(bar));
  const double scale = longest > 0 ? (width - kLeft - kRight) / longest : 0;

  std::string svg = open_svg(title, {width, kPitch * static_cast<int>(bars.size())});
  double y = 0;
  for (const Bar& bar : bars) {
    svg += text_at(kLeft - 8, y + 19, "end", bar.name) + "<g class='series'>";
    double x = kLeft;
    for (const Bar::Part& part : bar.parts) {
      StrAppendFormat(
          &svg,
          "<rect x='%.1f' y='%.1f' width='%.1f' height='20' fill='%s'><title>%s</title></rect>", x,
          y + 5, part.value * scale, part.colour, escaped(part.name + ": " + label(part.value)));
      x += part.value * scale;
    }
    svg += "</g>\n" + text_at(x + 6, y + 19, "start", label(total_of(bar)));
    y += kPitch;
  }
  return svg + "</svg>\n";
}

std::string draw_file(const Plot& plot, const std::string& subtitle) {
  constexpr int kHeading = 56;
  return open_svg(plot.title, {plot.size.width + 24, plot.size.height + kHeading + 6}) +
         StrFormat(
             "<rect width='100%%' height='100%%' rx='6' fill='#fff'/>\n"
             "<g color='#1f2328' fill='#1f2328'>\n"
             "<text x='16' y='26' font-size='16' font-weight='600'>%s</text>\n"
             "%s<g transform='translate(12 %d)'>\n%s</g></g></svg>\n",
             escaped(plot.title), text_at(16, 45, "start", subtitle), kHeading, draw(plot));
}

}  // namespace ftgc::cli
