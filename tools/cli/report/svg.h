// Charts as SVG, with no script and no style sheet. Text takes the colour of its surroundings.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

// For HTML and XML, between tags or in an attribute.
std::string escaped(std::string_view text);

using Label = std::function<std::string(double)>;

struct Axis {
  // From 0 to a round number that covers `most`. Ticks are round in multiples of `unit`.
  static Axis linear(std::string title, double most, Label label, double unit = 1);
  // Whole decades that cover the two.
  static Axis logarithmic(std::string title, double least, double most, Label label);

  // From 0 at the first tick to 1 at the last.
  [[nodiscard]] double share(double value) const;

  std::string title;
  std::vector<double> ticks;  // rising, and at least two
  Label label;
  bool is_logarithmic = false;
};

struct Series {
  std::string name;
  std::string_view colour;
  std::string_view dashes;  // so that colour alone tells nothing apart
  std::vector<Point> points;
};

struct Size {
  int width = 0;
  int height = 0;
};

struct Plot {
  enum class Marks : std::uint8_t { lines, stems };

  std::string title;  // for screen readers
  Size size;
  Axis x;
  Axis y;
  Marks marks = Marks::lines;
  std::vector<Series> series;
};

struct Bar {
  struct Part {
    std::string name;
    std::string_view colour;
    double value = 0;
  };

  std::string name;
  std::vector<Part> parts;
};

std::string draw(const Plot& plot);
// Horizontal bars, each with its total.
std::string draw(const std::string& title, int width, const std::vector<Bar>& bars,
                 const Label& label);
// A plot under its title, on white, as a file of its own.
std::string draw_file(const Plot& plot, const std::string& subtitle);

}  // namespace ftgc::cli
