within DDFC;
package Sources "Complete generating units"
end Sources;
