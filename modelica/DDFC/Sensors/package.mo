within DDFC;
package Sensors "Measurements"
end Sensors;
